// Three simulated cores, which go through the same reading as a user's files.

import { address } from "../api.js";
import { Source } from "./source.js";

async function exampleFile(name) {
  const source = address(`static/example/${name}`);
  const response = await fetch(source);
  if (!response.ok) throw new Error(`The example could not be loaded (${response.status}).`);
  return Object.assign(new File([await response.blob()], name), { source });
}

export async function exampleSources() {
  const names = ["marine.csv", "ice.txt", "lake.csv", "lake_ages.csv"];
  const [marine, ice, lake, ageModel] = await Promise.all(names.map(exampleFile));
  return [
    new Source(marine, { choices: { value: 3 } }),
    new Source(ice),
    new Source(lake, { ageModel }),
  ];
}
