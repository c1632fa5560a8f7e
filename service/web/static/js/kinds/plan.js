import { planResult } from "../job/plan.js";

/** The analysed cores as they are, and with one thing bettered at a time. */
function designsFrom({ cores }) {
  const design = (name, change) => ({
    name,
    cores: cores.map((core) => ({ like: core.name, ...change(core, core.age_max - core.age_min) })),
  });
  const longest = cores.reduce((a, b) => (b.age_max - b.age_min > a.age_max - a.age_min ? b : a));
  return [
    design("as they are", () => ({})),
    design("one more core", (core) => ({ count: core === longest ? 2 : 1 })),
    design("twice as fine", (core, span) => ({ spacing: span / (core.n_samples - 1) / 2 })),
    design("twice as long", (_, span) => ({ span: 2 * span })),
    cores.some((core) => core.age_sigma ?? core.age_correlation) &&
      design("exact ages", () => ({ age_sigma: 0 })),
  ].filter(Boolean);
}

function offers({ kind, job, result, request, start }) {
  if (kind !== "analysis" || !job.id) return null;
  const plan = (fields, more) => async () => {
    const { cores, time_unit, options } = await request();
    await start("plan", { pilot: cores, time_unit, options: { ...options, ...more }, ...fields });
  };
  // The test to check is the one that was made, with its named periods.
  const named = result.targets?.length ? { targets: result.provenance.resolved?.targets } : {};
  return [
    ["Check the test on these cores", plan({ precision: 0 }, named)],
    result.components.some((line) => line.significant) && [
      "See what more data would buy",
      plan({ designs: designsFrom(result), runs: 80, precision: 0.1 }),
    ],
  ].filter(Boolean);
}

export const plan = {
  name: "plan",
  route: "plans",
  title: "Plan of a study",
  result: planResult,
  stages: { pilot: "Fitting the pilot", simulations: "Simulating and analysing cores" },
  offers,
};
