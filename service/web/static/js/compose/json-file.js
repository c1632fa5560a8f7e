// What a JSON file holds: any of the page's own downloads, or a request.

const isColumn = (value) => Array.isArray(value) && value.length > 0;

const hasSamples = (core) => isColumn(core?.value) && isColumn(core.age ?? core.depth);

const isCore = (core) => hasSamples(core) || typeof (core?.ref ?? core?.tag) === "string";

/** Release 0.1 wrote no `kind`. */
function kindOfResult({ kind, windows, components }) {
  if (typeof kind === "string") return kind;
  if (windows) return "evolutive";
  return components?.[0]?.lower_bound === undefined ? "analysis" : "bounds";
}

export const isJson = (file) => /\.json$/i.test(file.name);

/** Gives `{kind, result}`, or `{request}`. */
export async function readJson(file) {
  let data;
  try {
    data = JSON.parse(await file.text()) ?? {};
  } catch {
    throw new Error(`${file.name} is not valid JSON. It may have been cut short.`);
  }
  if (data.provenance || (data.kind && data.warnings))
    return { kind: kindOfResult(data), result: data };
  if (hasSamples(data)) {
    const name = data.name ?? file.name.replace(/\.json$/i, "");
    const warnings = data.warnings?.map((w) => ({ ...w, message: `${name}: ${w.message}` }));
    return { request: { cores: [{ ...data, name }], warnings } };
  }
  if (isColumn(data.cores) && data.cores.every(isCore)) return { request: data };
  throw new Error(`${file.name} holds neither cores nor a result of GLOSA's.`);
}
