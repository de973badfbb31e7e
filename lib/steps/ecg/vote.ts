// One list of beats from those of several leads. A beat that all the leads have stands. Over any other they vote,
// each by how clear it is there, so that a lead that comes loose or turns noisy gives way to the others.

import { yieldToEventLoop } from "../../model/turns";
import { type LeadBeats, middleOf } from "./lead-beats";

/** Seconds within which two leads mean the same beat: one may mark the start of a wide complex, and one its end. */
const SAME_BEAT = 0.19;
/** Seconds. Marks of different leads that are closer than this are not both beats, unless the rhythm is that fast. */
const CLOSEST = 0.28;
/** Leads of one heart keep their distance to within so many seconds, in at least this share of the beats. */
const IN_STEP = { seconds: 0.03, share: 0.3, beats: 20 };
/** The main lead's vote counts 1, and each other's this much. */
const OTHER_WEIGHT = 0.7;
/** An interval of so many usual ones has room for a beat, and its lead's vote against one counts only this much. */
const ROOM = { intervals: 1.4, weight: 0.3 };
/** How much clearer than the first a lead must be to become the main one, or to place a beat. */
const CLEARER = { overall: 0.05, locally: 0.2 };
/** The beats to each side that show what a lead's confirmed beats look like, and where it puts its marks. */
const REACH = 40;
const BEATS_A_TURN = 256;

/** A possible beat. `places[l]` is its place among the peaks of lead l, if that has it. */
interface Candidate {
  at: number;
  places: (number | undefined)[];
  votes: number;
}

/** The place of the lead's peak that is nearest to `at`. */
function nearest(lead: LeadBeats, at: number): number {
  const k = lead.placeOf(at);
  return k > 0 && !(lead.peaks[k] - at < at - lead.peaks[k - 1]) ? k - 1 : k;
}

/** The first lead, unless another has more beats and clearer ones, or far more. */
function mainLead(leads: readonly LeadBeats[]): LeadBeats {
  const worth = leads.map(({ clarity }) => clarity.reduce((sum, each) => sum + each ** 4, 0));
  const means = worth.map((sum, l) => sum / Math.max(leads[l].peaks.length, 1));
  const best = worth.indexOf(Math.max(...worth));
  return leads[means[best] > means[0] + CLEARER.overall || worth[best] > 3 * worth[0] ? best : 0];
}

/** Whether a lead shows another heart, or noise, where the main one has beats. */
function isStranger(lead: LeadBeats, main: LeadBeats, sfreq: number): boolean {
  const stride = Math.ceil(lead.peaks.length / 2000);
  const lags = Array.from(lead.peaks.filter((_, k) => k % stride === 0))
    .map((at) => at - main.peaks[nearest(main, at)])
    .filter((lag) => Math.abs(lag) < sfreq);
  const usual = middleOf(lags);
  const inStep = lags.filter((lag) => Math.abs(lag - usual) <= IN_STEP.seconds * sfreq).length;
  const isNear = Math.abs(usual) < SAME_BEAT * sfreq;
  return lags.length >= IN_STEP.beats && (inStep < IN_STEP.share * lags.length || !isNear);
}

/** Adds the peaks of lead l. A peak and a candidate are one beat if they are close, and each is the other's nearest. */
function withLead(known: readonly Candidate[], { peaks }: LeadBeats, l: number, reach: number): Candidate[] {
  const all: Candidate[] = [];
  for (let c = 0, k = 0; c < known.length || k < peaks.length; ) {
    const lag = (peaks[k] ?? Infinity) - (known[c]?.at ?? Infinity);
    const other = lag > 0 ? known[c + 1]?.at - peaks[k] : peaks[k + 1] - known[c]?.at;
    if (Math.abs(lag) <= reach && !(Math.abs(other) < Math.abs(lag))) {
      known[c].places[l] = k++;
      known[c].votes++;
      all.push(known[c++]);
    } else if (lag > 0) all.push(known[c++]);
    else {
      const places: Candidate["places"] = [];
      places[l] = k;
      all.push({ at: peaks[k++], places, votes: 1 });
    }
  }
  return all;
}

class Vote {
  /** For each lead, which of its peaks another lead has too. */
  readonly #confirmed: Uint8Array[];

  /** The main lead comes first. */
  constructor(
    readonly leads: readonly LeadBeats[],
    readonly candidates: readonly Candidate[],
  ) {
    this.#confirmed = leads.map(({ peaks }) => new Uint8Array(peaks.length));
    for (const { places, votes } of candidates) {
      for (let l = 0; votes > 1 && l < places.length; l++) this.#confirmed[l][places[l] ?? -1] = 1;
    }
  }

  /** Above 0 for a beat. */
  score({ at, places, votes }: Candidate): number {
    if (votes === this.leads.length) return votes;
    let score = 0;
    let isHeard = false;
    for (const [l, lead] of this.leads.entries()) {
      const k = places[l];
      const weight = l === 0 ? 1 : OTHER_WEIGHT;
      const trust = lead.trust(at);
      if (k === undefined) {
        const next = lead.placeOf(at);
        const hasRoom = !(
          lead.peaks[next] - lead.peaks[next - 1] <
          ROOM.intervals * lead.usualInterval(next)
        );
        score -= weight * trust * (hasRoom ? ROOM.weight : 1);
        isHeard ||= trust > 0;
      } else score += weight * (votes > 1 ? trust : this.#loneVote(l, k, trust));
    }
    // Where the others are silent, a lead is on its own, however noisy.
    return isHeard ? score : score + Number.EPSILON;
  }

  /** P and T waves repeat themselves too, so a lone mark outside the main lead must look like confirmed beats. */
  #loneVote(l: number, k: number, trust: number): number {
    const [lead, confirmed] = [this.leads[l], this.#confirmed[l]];
    const needsModels = l > 0 && confirmed.subarray(Math.max(k - REACH, 0), k + REACH).includes(1);
    const kinship = lead.kinship(k, REACH, (j) => !needsModels || confirmed[j] === 1);
    return l > 0 ? trust * kinship ** 2 : Math.max((trust * (1 + kinship ** 2)) / 2, kinship ** 4);
  }

  /** The main lead's mark if that lead is clear. Else the clearest lead's, moved to where the main one would put it. */
  markOf(c: number): number {
    const { at, places } = this.candidates[c];
    let [best, most] = [0, -1];
    for (let l = 0; l < places.length && most < 1; l++) {
      const k = places[l];
      const trust = k === undefined ? -1 : this.leads[l].trust(at, k) + (l === 0 ? CLEARER.locally : 0);
      if (trust > most) [best, most] = [l, trust];
    }
    const { peaks } = this.leads[best];
    return peaks[places[best] as number] - (best === 0 ? 0 : this.#lagOf(best, c));
  }

  #lagOf(l: number, c: number): number {
    const lags: number[] = [];
    for (const { places } of this.candidates.slice(Math.max(c - REACH, 0), c + REACH)) {
      const [main, own] = [places[0], places[l]];
      if (main !== undefined && own !== undefined)
        lags.push(this.leads[l].peaks[own] - this.leads[0].peaks[main]);
    }
    return middleOf(lags);
  }
}

/** The beats, and the rows of the leads that had no say. */
export async function voteOnBeats(
  given: readonly LeadBeats[],
  sfreq: number,
  signal?: AbortSignal,
): Promise<{ peaks: number[]; strangers: number[] }> {
  const main = mainLead(given);
  const strangers = given.filter((lead) => lead !== main && isStranger(lead, main, sfreq));
  const leads = [main, ...given.filter((lead) => lead !== main && !strangers.includes(lead))];
  let candidates: Candidate[] = [];
  for (const [l, lead] of leads.entries()) {
    await yieldToEventLoop(signal);
    candidates = withLead(candidates, lead, l, SAME_BEAT * sfreq);
  }
  const vote = new Vote(leads, candidates);
  const kept: { at: number; score: number; places: Candidate["places"] }[] = [];
  for (const [c, candidate] of candidates.entries()) {
    if (c % BEATS_A_TURN === 0) await yieldToEventLoop(signal);
    const beat = { at: candidate.at, score: vote.score(candidate), places: candidate.places };
    if (beat.score <= 0) continue;
    beat.at = vote.markOf(c);
    const last = kept.at(-1);
    const isRival =
      last !== undefined &&
      beat.at - last.at < CLOSEST * sfreq &&
      (beat.at <= last.at || !beat.places.some((k, l) => k !== undefined && last.places[l] !== undefined));
    if (!isRival) kept.push(beat);
    else if (beat.score > last.score && beat.at > (kept.at(-2)?.at ?? -1)) kept[kept.length - 1] = beat;
  }
  return { peaks: kept.map(({ at }) => at), strangers: strangers.map(({ row }) => row) };
}
