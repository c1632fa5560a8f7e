// The kinds of job. The rest of the page knows them only through this list. Each has:
//
//   name, route, title   Its `kind`, where it is posted, and what people call it.
//   result(job, result, signal, summary)   Its panels. A result from a file has a job with no `id`.
//   stages               Words for those of its stages that no other kind has.
//   offers(shown)        Pairs of a button's text and its action, on a result of any kind.
//                        job/onward.js says what `shown` holds.
//
// One that is started from the first page also has:
//
//   about                A line under its title.
//   options              Its options by name: see compose/controls.js.
//   needsDepth           Whether its cores must be in depth.
//   Extras               A class for whatever else it asks, as compose/stratigraphy.js is.

import { sentence } from "../format.js";
import { analysis } from "./analysis.js";
import { bounds } from "./bounds.js";
import { chronology } from "./chronology.js";
import { coherence } from "./coherence.js";
import { evolutive } from "./evolutive.js";
import { plan } from "./plan.js";

export const KINDS = [analysis, evolutive, coherence, chronology, plan, bounds];

export const kindOf = (name) =>
  KINDS.find((kind) => kind.name === name) ?? { name, title: sentence(name) };
