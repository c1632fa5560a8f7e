// Three simulated cores, which go through the same reading as a user's files.

import { address } from "../api.js";
import { Source } from "./source.js";

async function exampleFile(name) {
  const source = address(`static/example/${name}`);
  const response = await fetch(source);
  if (!response.ok) throw new Error(`The example could not be loaded (${response.status}).`);
  return Object.assign(new File([await response.blob()], name), { source });
}

// In the name, the mark reaches every table, figure and stored core.
const simulated = (file, choices, ageModel) =>
  new Source(file, {
    choices: { name: file.name.replace(/\..*/, " (simulated)"), ...choices },
    ageModel,
  });

export async function exampleSources() {
  const names = ["marine.csv", "ice.txt", "lake.csv", "lake_ages.csv"];
  const [marine, ice, lake, ageModel] = await Promise.all(names.map(exampleFile));
  return [simulated(marine, { value: 3 }), simulated(ice), simulated(lake, {}, ageModel)];
}
