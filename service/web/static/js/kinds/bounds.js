import { boundsResult } from "../job/bounds.js";

export const bounds = {
  name: "bounds",
  route: "bounds",
  title: "Error bounds",
  result: boundsResult,
};
