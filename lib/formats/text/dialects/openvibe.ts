// OpenViBE's CSV writer. Three columns give each event's code, time and duration, with colons between those of one row.

import type { Annotation } from "../../../model/types";
import type { Mark } from "../body";
import { toNumber } from "../cells";
import type { Dialect } from "./dialect";

const HEADINGS = ["EVENT ID", "EVENT DATE", "EVENT DURATION"];

export const openVibe: Dialect = {
  refine(_file, draft) {
    const places = HEADINGS.map((heading) => draft.headings.indexOf(heading));
    const [ids, dates, durations] = places;
    if (ids < 0 || !draft.headings.some((heading) => /^TIME ?:/.test(heading))) return false;
    for (const c of places.filter((place) => place >= 0))
      Object.assign(draft.columns[c], { type: c === ids ? "stim" : "index", isNoted: true });

    draft.readMarks = function* (marks, sfreq, start): Generator<Annotation> {
      for (let from = 0, to = 0; from < marks.length; from = to) {
        const { row } = marks[from];
        while (marks[to]?.row === row) to++;
        const own: readonly Mark[] = marks.slice(from, to);
        const listed = (c: number): string[] => own.find(({ column }) => column === c)?.text.split(":") ?? [];
        const [times, lengths] = [dates, durations].map((c) =>
          listed(c).map((cell) => toNumber(cell.trim())),
        );
        for (const [i, id] of listed(ids).entries()) {
          const onset = times[i] - (start ?? Number.NaN);
          yield {
            onset: Number.isFinite(onset) ? Math.max(onset, 0) : row / sfreq,
            duration: lengths[i] > 0 && Number.isFinite(lengths[i]) ? lengths[i] : 0,
            description: id.trim().replace(/^(\d+)[.,]0*$/, "$1"),
          };
        }
      }
    };
    return true;
  },
};
