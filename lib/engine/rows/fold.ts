// Folds linear operators into rows, at no cost. Each gives undefined where the rows have to be computed first.
// Linear steps commute, so sums and references move ahead of the filters: what channels share never meets float32.

import type { Combine, Reference, Term } from "../operators";
import { Chain, type Link } from "./chain";
import type { Row, Validator } from "./rows";

/** The most terms that a native row has. */
const MOST_TERMS = 2;

function scaled(terms: readonly Term[], factor: number): readonly Term[] {
  return factor === 1 ? terms : terms.map(({ channel, gain }) => ({ channel, gain: gain * factor }));
}

function commute(a: Row, b: Row): boolean {
  return a.store === b.store && a.chain === b.chain && a.reference === b.reference;
}

export function foldCombine(
  rows: readonly Row[],
  { terms }: Combine,
  validator: Validator,
): Row[] | undefined {
  // Rows are grouped by their reference's identity, so equal ones must stay one object.
  const references = new Map<Row["reference"], Map<number, Row["reference"]>>();
  const referenceOf = ({ reference }: Row, weight: number): Row["reference"] => {
    if (!reference || weight === 0) return undefined;
    const byWeight = references.get(reference) ?? new Map([[1, reference]]);
    references.set(reference, byWeight);
    if (!byWeight.has(weight))
      byWeight.set(
        weight,
        reference.map((sum) => scaled(sum, weight)),
      );
    return byWeight.get(weight);
  };
  const folded: Row[] = [];
  for (const [i, sum] of terms.entries()) {
    if (sum.length === 0) {
      // It stays with its neighbours, so that it can join their reference.
      const { store, chain, validator: own } = rows[i] ?? rows[0];
      folded.push({ store, chain, terms: [], validator: own });
      continue;
    }
    const first = rows[sum[0].channel];
    if (sum.length === 1 && sum[0].gain === 1) {
      folded.push(first);
      continue;
    }
    const own: Term[] = [];
    for (const { channel, gain } of sum) own.push(...scaled(rows[channel].terms, gain));
    if (own.length > MOST_TERMS || !sum.every(({ channel }) => commute(rows[channel], first)))
      return undefined;
    const weight = sum.reduce((total, { gain }) => total + gain, 0);
    folded.push({
      store: first.store,
      terms: own,
      reference: referenceOf(first, weight),
      chain: first.chain,
      validator: first.validator ?? validator,
    });
  }
  return folded;
}

/** An earlier reference that all share cancels in the new one. */
export function foldReference(
  rows: readonly Row[],
  { channels, reads: from }: Reference,
  validator: Validator,
): Row[] | undefined {
  const first = rows[from[0]];
  const fits = (channel: number): boolean => commute(rows[channel], first);
  if (!channels.every(fits) || !from.every(fits)) return undefined;
  const reference = from.map((channel) => rows[channel].terms);
  const folded = [...rows];
  for (const channel of channels) {
    const { store, terms, chain, validator: own } = rows[channel];
    folded[channel] = { store, terms, reference, chain, validator: own ?? validator };
  }
  return folded;
}

/** Every one of those channels' chains must take the link. */
export function withLink(
  rows: readonly Row[],
  channels: readonly number[],
  link: Link,
  validator?: Validator,
): Row[] {
  const longer = new Map<Chain, Chain>();
  const folded = [...rows];
  for (const channel of channels) {
    const { store, terms, reference, chain, validator: own } = rows[channel];
    const next = longer.get(chain) ?? new Chain([...chain.links, link]);
    longer.set(chain, next);
    folded[channel] = { store, terms, reference, chain: next, validator: own ?? validator };
  }
  return folded;
}
