import { OF_A_SEARCH } from "../compose/controls.js";
import { analysisResult } from "../job/analysis.js";

export const analysis = {
  name: "analysis",
  route: "analyses",
  title: "Joint spectrum",
  about: "The cycles that the cores share over their whole length",
  options: OF_A_SEARCH,
  result: analysisResult,
};
