// Results that were opened from files. They last until the page is reloaded.

const opened = new Map();

export function openSaved(filename, kind, result) {
  const id = String(Date.now() + opened.size);
  opened.set(id, { filename, kind, result });
  location.hash = `#/saved/${id}`;
}

export const savedResult = (id) => opened.get(id);
