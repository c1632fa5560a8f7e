// Cores as requests and the store have them.

const OF_A_CORE = new Set([
  ...["name", "age", "depth", "value", "age_unit", "depth_unit", "value_name", "value_unit"],
  ...["value_sigma", "age_sigma", "age_correlation", "age_ensemble"],
  ...["tuned_to", "aligned_to", "is_floating"],
]);
const OF_A_CITATION = new Set(["ref", "version", "tag"]);
const OF_A_SECTION = new Set(["dates", "hiatuses", "is_height", "hole"]);
const OUTLINE_STRETCHES = 300;

const picked = (core, names) =>
  Object.fromEntries(Object.entries(core).filter(([name, v]) => names.has(name) && v !== null));

export const corePath = (name, route = "cores") => `${route}/${encodeURIComponent(name)}`;

export const coreHref = (name, version) =>
  `#/${corePath(name)}${version ? `?version=${version}` : ""}`;

/** The core as any request takes it, and what only a chronology's takes. */
export const splitCore = (core) => [
  { ...picked(core, OF_A_CORE), ...(!core.value && picked(core, OF_A_CITATION)) },
  picked(core, OF_A_SECTION),
];

/** Pairs of position and value, in order, without the rows that lack either. */
export const samplesOf = ({ age, depth, value }) =>
  (age ?? depth)
    .map((position, row) => [position, value[row]])
    .filter((pair) => pair.every(Number.isFinite))
    .sort((a, b) => a[0] - b[0]);

/** The lowest and the highest sample of each stretch. */
function outlineOf(samples) {
  const size = Math.ceil(samples.length / OUTLINE_STRETCHES);
  const kept = samples.length ? [samples[0], samples.at(-1)] : [];
  for (let start = 0; start < samples.length; start += size) {
    const byValue = samples.slice(start, start + size).sort((a, b) => a[1] - b[1]);
    kept.push(...new Set([byValue[0], byValue.at(-1)]));
  }
  return kept.sort((a, b) => a[0] - b[0]);
}

/** What a file's preview would say of a core with samples. */
export function summaryOf(core) {
  const samples = samplesOf(core);
  const ends = { first: samples[0], last: samples.at(-1) };
  return { ...core, ...ends, n_rows: samples.length, outline: outlineOf(samples) };
}

export const unitInWords = (core) =>
  core.depth_unit ? `depths in ${core.depth_unit}` : (core.age_unit ?? "no age unit");
