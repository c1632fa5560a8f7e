import { OF_A_SEARCH, listOption, numberOption, targetsOption } from "../compose/controls.js";
import { ForcingControl, InvertControl, ReferenceControl } from "../compose/coherence.js";
import { datedCores } from "../job/chronology.js";
import { coherenceResult } from "../job/coherence.js";

const { period_min, period_max, age_min, age_max, alpha, epoch, detrend } = OF_A_SEARCH;
const trends = detrend.choices.filter(([name]) => name !== "smooth");

export const coherence = {
  name: "coherence",
  route: "coherences",
  title: "Coherence and lag",
  about: "How the cores relate to each other, or to the orbit",
  options: {
    forcing: { Control: ForcingControl, label: "Compare with" },
    reference_core: { Control: ReferenceControl, label: "Reference core" },
    period_min,
    period_max,
    targets: targetsOption("Bands", "Periods of the bands", {
      measure: "length",
      choices: OF_A_SEARCH.targets.choices,
    }),
    invert: { Control: InvertControl, label: "Turn the sign of, as for δ¹⁸O" },
    ...{ age_min, age_max, alpha, epoch },
    segments: numberOption("Number of segments", { isFolded: true }),
    detrend: listOption(detrend.label, detrend.usual, trends, { isFolded: true }),
  },
  result: coherenceResult,
  stages: { pairs: "Comparing the cores" },
  offers: ({ kind, job, result, compose, composeAgain }) =>
    ({
      analysis: job.id && [
        [
          result.cores?.length > 1 ? "Compare these cores" : "Compare with the orbit",
          () => composeAgain("coherence"),
        ],
      ],
      chronology: [
        ["Find lags on these ages", () => compose("coherence", { cores: datedCores(result) })],
      ],
    })[kind],
};
