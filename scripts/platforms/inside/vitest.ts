// Stands in for vitest, with its own matchers. Of a file's tests it runs those of the reference vectors alone.
import { chai, JestAsymmetricMatchers, JestChaiExpect, JestExtend } from "@vitest/expect";

for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);

export const expect = chai.expect;

type Body = (...values: unknown[]) => unknown;

const tests: { name: string; body: Body }[] = [];
const groups: string[] = [];
const ignore = (): void => {};

function test(name: string, body: Body): void {
  if (name.startsWith("matches the reference: ")) tests.push({ name: [...groups, name].join(" > "), body });
}

function group(name: string, body: Body): void {
  groups.push(name);
  body();
  groups.pop();
}

function withModifiers(declare: typeof test): typeof test {
  const each = (rows: unknown[]) => (name: string, body: Body) => {
    for (const row of rows) declare(name, () => (Array.isArray(row) ? body(...row) : body(row)));
  };
  const skipIf = (isSkipped: unknown) => withModifiers(isSkipped ? ignore : declare);
  return Object.assign((name: string, body: Body) => declare(name, body), { each, skipIf });
}

export const it = withModifiers(test);
export const describe = withModifiers(group);
export { ignore as afterAll, ignore as afterEach, ignore as onTestFinished };

export async function runVectors(): Promise<void> {
  let failed = 0;
  for (const { name, body } of tests) {
    try {
      await body();
    } catch (error) {
      failed++;
      console.log(`${name}: ${error}`);
    }
  }
  console.log(`${tests.length - failed} of ${tests.length} reference vectors match`);
  if (failed > 0 || tests.length === 0) process.exitCode = 1;
}
