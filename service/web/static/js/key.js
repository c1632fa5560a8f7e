// The API key: kept for this tab only, and asked for when the service wants one.

const STORED = `glosa-key ${import.meta.url}`;
const dialog = document.getElementById("key-dialog");
const input = document.getElementById("key");
const forget = document.getElementById("forget-key");
let asking = null;

export const currentKey = () => sessionStorage.getItem(STORED);

function keep(key) {
  if (key) sessionStorage.setItem(STORED, key);
  else sessionStorage.removeItem(STORED);
  forget.hidden = !key;
}

/** Whether a key was given. Calls that are refused together share one prompt. */
export function askForKey() {
  asking ??= new Promise((resolve) => {
    document.getElementById("key-refused").hidden = !currentKey();
    keep(null);
    dialog.returnValue = "";
    dialog.showModal();
    dialog.onclose = () => {
      if (dialog.returnValue) keep(input.value.trim());
      input.value = "";
      asking = null;
      resolve(Boolean(dialog.returnValue));
    };
  });
  return asking;
}

forget.hidden = !currentKey();
forget.addEventListener("click", () => {
  sessionStorage.clear();
  location.reload();
});
