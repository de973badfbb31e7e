import { readFileSync } from "node:fs";
import Ajv from "ajv";
import { describe, expect, it } from "vitest";
import * as exg from "../../lib";
import { definitionOf, optionsShape } from "../../lib/engine/define";
import { PRESETS } from "../../lib/pipeline/presets";
import { RUNNER_OPTIONS } from "../../lib/pipeline/presets/preset";
import * as registry from "../../lib/pipeline/registry";
import { CASES } from "../contract/steps";
import { makeRecording } from "../support/signals";

const schema = JSON.parse(readFileSync("pipeline.schema.json", "utf8"));
const validate = new Ajv({ keywords: ["deprecationMessage"] }).compile(schema);
const errorsOf = (steps) => (validate(JSON.parse(JSON.stringify(steps))) ? [] : validate.errors);

describe("pipeline.schema.json", () => {
  it("has the fields that each step parses", () => {
    for (const definition of Object.values(registry).map(definitionOf)) {
      const parsed = Object.keys({ ...definition.args, ...optionsShape(definition) });
      const fields = Object.entries(schema.definitions[definition.name].properties)
        .filter(([name, { deprecationMessage }]) => deprecationMessage === undefined || parsed.includes(name))
        .map(([name]) => name);
      const wanted = ["step", ...parsed.filter((name) => !RUNNER_OPTIONS.includes(name))];
      expect([definition.name, ...fields.sort()]).toEqual([definition.name, ...wanted.sort()]);
    }
  });

  it("accepts every step's cases, the presets and a fitted pipeline", async () => {
    for (const [step, cases] of Object.entries(CASES)) {
      for (const { fields } of cases) expect(errorsOf([{ step, ...fields }]), step).toEqual([]);
    }
    for (const name of Object.keys(PRESETS).filter((each) => each !== "yasa"))
      expect(errorsOf(exg.presetSteps(name)), name).toEqual([]);
    const steps = [{ step: "epoch", duration: 2 }, { step: "bandPower" }, { step: "standardize" }];
    const recording = makeRecording({ channels: 2, samples: 2000, sfreq: 100 });
    expect(errorsOf(await exg.fitPipeline(recording, steps))).toEqual([]);
  });

  it.each([
    [{ step: "filtre" }],
    [{ step: "filter", lfreq: 1 }],
    [{ step: "filter", lFreq: "1" }],
    [{ step: "resample" }],
    [{ step: "features", of: { bands: [{ step: "bandPower", relative: 1 }] } }],
  ])("refuses %j", (step) => {
    expect(errorsOf([step])).not.toEqual([]);
  });
});
