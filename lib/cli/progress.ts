const BAR_WIDTH = 24;
const USUAL_COLUMNS = 80;
/** An estimate from less than this is mostly start-up. */
const LEAST = { seconds: 1, fraction: 0.01 };

function durationOf(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  const minutes = Math.round(whole / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** A bar with the time left at the pace so far. It stays short of `columns`, since a line that wraps can't be redrawn. */
export function progressLine(label: string, fraction: number, seconds: number, columns?: number): string {
  const most = (columns || USUAL_COLUMNS) - 1;
  const isKnown = seconds >= LEAST.seconds && fraction >= LEAST.fraction && fraction < 1;
  const left = isKnown ? `, ${durationOf((seconds * (1 - fraction)) / fraction)} left` : "";
  const figures = `${Math.floor(100 * fraction)}%${left}`;
  const bar = "#".repeat(Math.floor(BAR_WIDTH * fraction)).padEnd(BAR_WIDTH, "-");
  const line = `${label} [${bar}] ${figures}`;
  return line.length <= most ? line : figures.slice(0, most);
}
