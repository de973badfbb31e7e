import { existsSync } from "node:fs";
import { chromium, type Page } from "playwright-core";
import { onTestFinished } from "vitest";

export const BROWSER = ["/usr/bin/chromium", "/usr/bin/google-chrome"].find(existsSync);

/** A page in a browser that reaches only loopback, and the errors that its scripts throw. */
export async function openPage(url: string): Promise<{ page: Page; errors: string[] }> {
  const args = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  const browser = await chromium.launch({ executablePath: BROWSER, args });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const errors: string[] = [];
  page.on("pageerror", (error) => errors.push(error.message));
  await page.goto(url);
  return { page, errors };
}
