// A list that the API gives a page at a time.

import { json, withQuery } from "../api.js";
import { announce, el, fill } from "../dom.js";
import { count } from "../format.js";
import { ErrorBox, button, pageTitle, table } from "../widgets.js";

const PAGE_SIZE = 25;

export class PagedList {
  #rows = el("div");
  #items = [];
  #cursor = null;
  #lastLoad = 0;

  /**
   * `row(item)` gives an item's cells, and `under(item)` a text to stand under them. `tools` stand
   * beside the title. A list that `isPart` of a page is a panel, with no tools.
   */
  constructor({ title, tools, isPart, errors = new ErrorBox(), ...more }) {
    Object.assign(this, { errors, filters: () => ({}), under: () => "", ...more });
    this.title = isPart ? el("h2", title) : pageTitle(title);
    this.more = button(
      "Show more",
      this.errors.guard(() => this.#showMore()),
    );
    this.more.hidden = true;
    const refresh = button("Refresh", () => this.reload());
    const body = [errors.node, this.#rows, el("div", this.more)];
    this.node = isPart
      ? el("section.panel.stack", this.title, body)
      : el(
          "div.stack.wide",
          el("div.card-head", this.title, el("div.row.tools", tools, refresh)),
          el("div.panel.stack", body),
        );
    this.reload();
  }

  async reload() {
    this.errors.clear();
    await this.#load(null).catch((error) => this.errors.show(error));
  }

  /** A row's button, after whose action the list is read again. */
  action(text, label, act) {
    const handler = this.errors.guard(async () => {
      await act();
      await this.#load(null);
      const again = [...this.#rows.querySelectorAll("button")].find((b) => b.ariaLabel === label);
      (again ?? this.title).focus();
    });
    return button(text, handler, { look: "quiet", label });
  }

  async #showMore() {
    const shown = this.#items.length;
    await this.#load(this.#cursor);
    this.#rows
      .querySelectorAll("tbody tr:not(.beside)")
      [shown]?.querySelector("a, button")
      ?.focus();
  }

  async #load(cursor) {
    const load = ++this.#lastLoad;
    const path = withQuery(this.route, { ...this.filters(), limit: PAGE_SIZE, cursor });
    const page = await json(path, { signal: this.signal });
    if (load !== this.#lastLoad) return;
    this.#items = [...(cursor ? this.#items : []), ...page.items];
    this.#cursor = page.next;
    this.more.hidden = !page.next;
    const list = table(`List of ${this.noun}s`, this.headings, this.#items.map(this.row), {
      stacks: true,
      whole: true,
      beside: this.#items.map(this.under),
    });
    fill(this.#rows, this.#items.length ? list : el("p.muted", this.empty));
    announce(`${count(this.#items.length, this.noun)} shown`);
  }
}
