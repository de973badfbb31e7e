import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { StampFit } from "../../lib/model/stamps";
import { simulateLink } from "../support/stamped-link";

const RUNS = { seed: 23, numRuns: 40 };
const between = (min, max) => fc.integer({ min: 0, max: 1000 }).map((i) => min + ((max - min) * i) / 1000);

function fitted(stamps, options) {
  const fitter = new StampFit(options);
  for (const stamp of stamps) fitter.add(stamp);
  return fitter.finish();
}

/** Where the device's numbers skip: the index of the next sample that came, and how many are missing. */
const skipsOf = (numbers) =>
  numbers.flatMap((n, i) => (n - numbers[i - 1] > 1 ? [[i, n - numbers[i - 1] - 1]] : []));

const gapsOf = ({ stretches }) =>
  stretches.slice(1).map(({ first, time }, s) => {
    const last = stretches[s];
    return [first, time - last.time - last.samples * last.period];
  });

/** Crystals are off by parts in ten thousand. Packets of 73 at 130 Hz are a chest strap's. */
const links = fc
  .record({
    kind: fc.constantFrom([128, 1], [130, 73], [250, 10], [256, 12], [500, 50], [50, 5]),
    drift: between(-3e-4, 3e-4),
    isDated: fc.boolean(),
    jitter: fc.constantFrom(0, 0.002, 0.015),
    catchUp: fc.constantFrom(1.5, 3, 30),
    seed: fc.integer({ min: 1, max: 1e5 }),
  })
  .map(({ kind: [nominal, packet], drift, isDated, ...rest }) => ({
    ...rest,
    nominal,
    packet,
    sfreq: nominal * (1 + drift),
    datedAt: isDated ? nominal : undefined,
    seconds: 120,
  }));
const stallsIn = (from, to, most) =>
  fc
    .array(fc.tuple(between(from, to), between(0.3, 7)), { maxLength: most })
    .map((stalls) => stalls.sort((a, b) => a[0] - b[0]));

describe("the fit of time stamps", () => {
  it("finds no loss in stalls that are made up, and gives the device's clock", async () => {
    await fc.assert(
      fc.asyncProperty(links, stallsIn(-1, 50, 4), async (link, stalls) => {
        const { sfreq, stretches } = await fitted(simulateLink({ ...link, stalls }).stamps, {
          sfreq: link.nominal,
        });
        expect(stretches).toHaveLength(1);
        expect(Math.abs(sfreq / link.sfreq - 1)).toBeLessThan(1e-3);
        // A stamp is the packet's arrival, and nothing tells how long the link takes.
        const usualDelay = 4 * link.jitter + (link.datedAt ? 0 : link.packet / link.sfreq / 2);
        expect(Math.abs(stretches[0].time)).toBeLessThan(usualDelay + 0.06);
      }),
      RUNS,
    );
  });

  it("finds each true loss among stalls, at its sample and with its length", async () => {
    const losses = fc.tuple(
      fc.tuple(between(55, 60), between(1.2, 20)),
      fc.tuple(between(90, 100), between(1.2, 5)),
    );
    await fc.assert(
      fc.asyncProperty(links, stallsIn(0, 10, 2), losses, async (link, stalls, lost) => {
        const { numbers, stamps } = simulateLink({ ...link, stalls, losses: lost });
        const gaps = gapsOf(await fitted(stamps, { sfreq: link.nominal }));
        expect(gaps).toEqual(skipsOf(numbers).map(([at, n]) => [at, expect.closeTo(n / link.sfreq, 0.7)]));
      }),
      RUNS,
    );
  });

  it("takes for lost only the part of a stall that is not made up", async () => {
    await fc.assert(
      fc.asyncProperty(links, between(1.2, 4), async (link, lost) => {
        const { numbers, stamps } = simulateLink({ ...link, stalls: [[40, 8]], losses: [[40, lost]] });
        const gaps = gapsOf(await fitted(stamps, { sfreq: link.nominal })).map(([, seconds]) => seconds);
        expect(gaps).toEqual([expect.closeTo(skipsOf(numbers)[0][1] / link.sfreq, 0.7)]);
      }),
      RUNS,
    );
  });

  it("finds the rate and a loss where the stated rate is wrong or absent", async () => {
    const stated = fc.constantFrom(undefined, 0.5, 0.93, 0.99, 1.02, 1.07, 2);
    await fc.assert(
      fc.asyncProperty(links, stated, between(6, 20), async (link, share, lost) => {
        const { numbers, stamps } = simulateLink({ ...link, stalls: [[20, 2]], losses: [[60, lost]] });
        const found = await fitted(stamps, { sfreq: share && share * link.nominal });
        expect(found.stretches.map(({ first }) => first)).toEqual([0, skipsOf(numbers)[0][0]]);
        expect(Math.abs(found.sfreq / link.sfreq - 1)).toBeLessThan(1e-3);
      }),
      RUNS,
    );
  });

  it("cuts where the clock is set back, and keeps the rate", async () => {
    await fc.assert(
      fc.asyncProperty(
        links,
        stallsIn(0, 10, 2),
        fc.constantFrom(1.5, 10, 1e5),
        async (link, stalls, back) => {
          const at = 80 * link.packet * Math.round(link.nominal / link.packet);
          const { stamps } = simulateLink({ ...link, stalls });
          const found = await fitted(
            stamps.map((stamp, i) => (i < at ? stamp : stamp - back)),
            { sfreq: link.nominal },
          );
          expect(gapsOf(found)).toEqual([[at, expect.closeTo(-back, 0.7)]]);
          expect(Math.abs(found.sfreq / link.sfreq - 1)).toBeLessThan(1e-3);
        },
      ),
      RUNS,
    );
  });

  it("finds single lost packets where asked to, and takes no jitter for one", async () => {
    const kinds = fc.constantFrom(
      [250, 10, 0],
      [250, 10, 0.002],
      [30, 1, 0.002],
      [500, 50, 0.005],
      [256, 1, 0],
    );
    const places = fc.uniqueArray(fc.integer({ min: 1, max: 18 }), { maxLength: 5 });
    await fc.assert(
      fc.asyncProperty(
        kinds,
        places,
        fc.boolean(),
        fc.integer({ min: 1, max: 1e5 }),
        async ([sfreq, packet, jitter], at, isDated, seed) => {
          const losses = at.map((k) => [3 * k + 1e-4, packet / sfreq]);
          const link = {
            sfreq,
            packet,
            jitter,
            seed,
            losses,
            seconds: 60,
            datedAt: isDated ? sfreq : undefined,
          };
          const { numbers, stamps } = simulateLink(link);
          const gaps = gapsOf(await fitted(stamps, { sfreq, leastLoss: "sample" }));
          const skips = skipsOf(numbers);
          expect(gaps.map(([i]) => i)).toEqual(skips.map(([i]) => i));
          for (const [k, [, n]] of skips.entries())
            expect(Math.abs(gaps[k][1] - n / sfreq)).toBeLessThan(3 * jitter + 1e-3);
        },
      ),
      RUNS,
    );
  });

  it("keeps the rate where every sample comes in a burst", async () => {
    const stalls = Array.from({ length: 12 }, (_, k) => [5 * k, 4.8]);
    const found = await fitted(simulateLink({ sfreq: 128, seconds: 60, stalls, catchUp: 30 }).stamps, {
      sfreq: 128,
    });
    expect([found.stretches.length, found.sfreq]).toEqual([1, expect.closeTo(128, 0)]);
  });

  it("reports a stream that ends before it has caught up, and invents no loss", async () => {
    const { stamps } = simulateLink({ sfreq: 128, seconds: 60, stalls: [[55, 9]] });
    const { stretches, sfreq, backlog } = await fitted(stamps, { sfreq: 128 });
    expect([stretches.length, sfreq, backlog]).toEqual([1, expect.closeTo(128, 6), expect.closeTo(4.25, 1)]);
  });

  it("gives finite stretches that hold every sample, whatever the stamps", async () => {
    const stamp = fc.oneof(
      fc.double({ min: -1e12, max: 1e12 }),
      between(0, 3),
      fc.constant(Number.POSITIVE_INFINITY),
    );
    const options = fc.record({
      sfreq: fc.constantFrom(undefined, 0.01, 100),
      leastLoss: fc.constantFrom(undefined, "sample"),
    });
    await fc.assert(
      fc.asyncProperty(
        fc.array(stamp, { minLength: 1, maxLength: 60, size: "max" }),
        options,
        async (stamps, given) => {
          let next = 0;
          for (const { first, samples, time, period } of (await fitted(stamps, given)).stretches) {
            expect([first, samples > 0, Number.isFinite(time + period), period > 0]).toEqual([
              next,
              true,
              true,
              true,
            ]);
            next += samples;
          }
          expect(next).toBe(stamps.length);
        },
      ),
      RUNS,
    );
  });
});
