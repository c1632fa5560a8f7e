import { OF_A_SEARCH, numberOption } from "../compose/controls.js";
import { evolutiveResult } from "../job/evolutive.js";

const length = (label) => numberOption(label, { measure: "length", isOfRequest: true });

export const evolutive = {
  name: "evolutive",
  route: "evolutive",
  title: "Evolutive spectrum",
  about: "How those cycles change, in sliding windows",
  options: { window: length("Window"), step: length("Step"), ...OF_A_SEARCH },
  result: evolutiveResult,
  stages: { windows: "Analysing the windows" },
  offers: ({ kind, job, composeAgain }) =>
    kind === "analysis" &&
    job.id && [["Analyse in sliding windows", () => composeAgain("evolutive")]],
};
