import { OF_A_SEARCH, numberOption, targetsOption } from "../compose/controls.js";
import { Stratigraphy } from "../compose/stratigraphy.js";
import { chronologyResult, datedCores } from "../job/chronology.js";

const rate = (label) => numberOption(label, { unit: "cm/kyr" });

export const chronology = {
  name: "chronology",
  route: "chronologies",
  title: "Chronology",
  about: "Ages for cores in depth, from their cycles or a reference",
  needsDepth: true,
  options: {
    rate_min: rate("Lowest mean rate"),
    rate_max: rate("Highest mean rate"),
    targets: targetsOption("Tune to", "Periods", {
      unit: "kyr",
      usual: "orbital",
      choices: [
        ["", "Orbital"],
        ["solar", "Solar"],
      ],
    }),
    epoch: { ...OF_A_SEARCH.epoch, placeholder: "From the dates, or 0", isFolded: false },
    alpha: OF_A_SEARCH.alpha,
  },
  Extras: Stratigraphy,
  result: chronologyResult,
  offers: ({ kind, result, compose }) =>
    kind === "chronology" && [
      ["Analyse on these ages", () => compose("analysis", { cores: datedCores(result) })],
    ],
  stages: {
    rates: "Trying the sedimentation rates",
    correlation: "Aligning the holes",
    ages: "Working out the ages",
  },
};
