import { html } from "./markup";

export const STYLE = html`
  :root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1b2330; --dim: #5a6575; --rule: #e2e6eb;
    --before: #44546a; --after: #0969c3; --hot: #c42b2b; --good: #1a7f4b; --warn: #a86400; --event: #7a5bc7; }
  @media (prefers-color-scheme: dark) {
    :root { --page: #11151b; --card: #1a2029; --ink: #e4e9f0; --dim: #9aa6b6; --rule: #2d3643;
      --before: #aebbcd; --after: #62b0ff; --hot: #ff8078; --good: #56cf8e; --warn: #eeb04f; --event: #ab92f0; }
  }
  * { box-sizing: border-box; }
  body { max-width: 1280px; margin: auto; padding: 28px 20px; background: var(--page); color: var(--ink);
    font: 15px/1.5 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere; }
  h1 { margin: 0; font-size: 26px; line-height: 1.25; }
  h2 { margin: 0 0 4px; font-size: 18px; }
  p { margin: 0 0 10px; }
  section { margin: 16px 0; padding: 18px 20px; border: 1px solid var(--rule); border-radius: 10px; background: var(--card); }
  .note, small, footer, dt, th { color: var(--dim); font-size: 13px; font-weight: 400; }
  .verdict { border-left: 6px solid var(--tone); }
  .verdict h2 { color: var(--tone); font-size: 21px; }
  .verdict ul { margin: 0; padding-left: 20px; }
  .good { --tone: var(--good); } .warn { --tone: var(--warn); } .hot { --tone: var(--hot); }
  .before { --tone: var(--before); } .after { --tone: var(--after); } .event { --tone: var(--event); }
  dd { margin: 0; }
  .facts { display: grid; grid-template-columns: repeat(auto-fit, minmax(130px, 1fr)); gap: 12px 20px;
    margin: 14px 0 10px; padding-top: 14px; border-top: 1px solid var(--rule); }
  .facts b { display: block; font-size: 18px; }
  .rules { display: grid; grid-template-columns: max-content 1fr; gap: 2px 14px; margin: 14px 0 0; font-size: 13px; }
  .rules dt { color: var(--ink); font-weight: 600; } .rules dd { color: var(--dim); }
  .pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(480px, 100%), 1fr)); gap: 14px; }
  figure { min-width: 0; margin: 0; padding: 0 var(--right, 20px) 0 var(--left, 0); }
  figcaption { margin-bottom: 8px; font-weight: 600; }
  .traces { --left: 92px; --right: 62px; } .spectrum { --left: 38px; } .timeline { --left: 124px; }
  .plot { display: block; width: 100%; overflow: visible; }
  path { fill: none; stroke: var(--tone); stroke-width: .8; stroke-linejoin: round; vector-effect: non-scaling-stroke; }
  .pale { opacity: .6; } .faint { opacity: .3; } .bold { stroke-width: 2; }
  rect { fill: var(--tone); }
  .panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(360px, 100%), 1fr)); gap: 14px; margin-bottom: 14px; }
  .average { --left: 54px; } .average figcaption { margin-bottom: 2px; } .mean { stroke-width: 1.5; }
  .band { fill: var(--tone); stroke: none; opacity: .2; }
  .night { --left: 58px; } .night figcaption { margin: 4px 0; } .bars { fill: var(--tone); stroke: none; }
  .heat { fill: inherit; stroke: none; shape-rendering: crispEdges; }
  .key { margin-right: 14px; padding-left: 8px; border-left: 14px solid var(--tone); }
  .maps { max-width: 1000px; table-layout: fixed; } .maps :is(th, td) { padding: 2px; border: 0; text-align: center; white-space: normal; }
  .scalp { display: block; } .scalp circle { fill: none; stroke: var(--before); stroke-width: 2; } .unseen { position: absolute; }
  .shade { fill: var(--tone); fill-rule: evenodd; stroke: none; opacity: .27; }
  .dots { stroke: var(--ink); stroke-width: 2.2; stroke-linecap: round; } .fine { stroke-width: 1.1; }
  text { fill: var(--dim); font-size: 11px; }
  .left { text-anchor: end; dominant-baseline: central; } .tick { text-anchor: middle; }
  text.name { fill: var(--ink); } text.hot { fill: var(--hot); font-weight: 600; }
  .grid { stroke: var(--dim); opacity: .18; } .axis { stroke: var(--dim); } .bar { stroke: var(--ink); stroke-width: 2; }
  .steps { margin: 0; padding-left: 26px; columns: 340px; column-gap: 44px; } .steps li { break-inside: avoid; }
  .scroll { overflow-x: auto; }
  table { width: 100%; border-collapse: collapse; font-size: 13px; }
  th, td { padding: 4px 14px 4px 0; border-bottom: 1px solid var(--rule); text-align: left; }
  th, .channels td, .events td + td { white-space: nowrap; }
  .channels :is(th, td):nth-child(n + 4), .events :is(th, td):nth-child(n + 2) { text-align: right; }
  .files td { vertical-align: top; } .files td:first-child { color: var(--tone); white-space: nowrap; }
  .files td:nth-child(2) { width: 30%; }
  .flag { padding: 1px 8px; border: 1px solid; border-radius: 10px; color: var(--hot); font-size: 12px; }
  .marked, code { color: var(--warn); }
  canvas { display: block; width: 100%; cursor: crosshair; touch-action: pan-y; }
  button { padding: 3px 10px; border: 1px solid var(--rule); border-radius: 6px; background: var(--page); color: inherit;
    font: inherit; font-size: 13px; cursor: pointer; }
  summary { margin: 8px 0; color: var(--after); font-size: 14px; cursor: pointer; }
  @media (max-width: 600px) {
    body { padding: 16px 8px; } section { padding: 14px 10px; } h1 { font-size: 21px; }
    .tick:nth-of-type(even) { display: none; }
    text { font-size: 9px; } .traces { --left: 72px; --right: 52px; } .timeline { --left: 100px; }
  }
  @media print { section { break-inside: avoid; } }
`;
