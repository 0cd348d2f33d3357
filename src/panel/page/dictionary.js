// The chosen node's objects, with live values that can be edited.
import { command, get, paced } from "./api.js";
import { byId, inputById, make, setText } from "./dom.js";

/**
 * @param {Entry} entry
 * @returns {string}
 */
function addressOf(entry) {
  return `${entry.index.toString(16).padStart(4, "0")}:${entry.sub.toString(16)}`.toUpperCase();
}

/**
 * @param {string} node
 * @returns {Promise<boolean>}
 */
function save(node) {
  return command(`node ${node} set 1010:1 0x65766173`); // "save"
}

class Row {
  /**
   * @param {string} node
   * @param {Entry} entry
   */
  constructor(node, entry) {
    const address = addressOf(entry);
    this.text = `${address} ${entry.name}`.toLowerCase();
    this.entry = entry;
    this.isEdited = false;
    this.input = entry.access.includes("w")
      ? make("input", { "aria-label": `${address} ${entry.name}`, spellcheck: "false", autocomplete: "off" })
      : undefined;
    this.value = make("span", { class: "value" });
    this.words = make("span", { class: "quiet" });
    this.factory = make("span", { class: "badge factory" });
    this.unsaved = make("span", { class: "badge unsaved" });
    this.save = make(
      "button",
      { class: "save", title: "Save all of this node's values, by 1010h:1", hidden: "" },
      "Save",
    );
    this.save.addEventListener("click", () => save(node));
    this.element = make(
      "tr",
      { "data-object": address, title: [entry.type, entry.access, entry.range].filter(Boolean).join(" · ") },
      make("th", { scope: "row" }, address),
      make("td", {}, entry.name),
      make("td", {}, this.input ?? this.value, this.words, this.factory, this.unsaved, this.save),
    );
    this.input?.addEventListener("input", () => (this.isEdited = true));
    this.input?.addEventListener("blur", () => this.abandon());
    this.input?.addEventListener("keydown", async (event) => {
      if (event.key === "Escape") this.abandon();
      if (event.key !== "Enter" || !this.input) return;
      const typed = entry.type === "string" ? this.input.value : this.input.value.trim();
      const word = /^[\w.+-]+$/.test(typed) ? typed : `"${typed.replaceAll('"', '""')}"`;
      const taken = await command(`node ${node} set ${address} ${word}`);
      this.input.ariaInvalid = String(!taken);
      this.isEdited = !taken;
    });
  }

  /** @returns {void} */
  abandon() {
    this.isEdited = false;
    if (this.input) this.input.ariaInvalid = "false";
    this.update(this.entry);
  }

  /**
   * @param {Entry} entry
   * @returns {void}
   */
  update(entry) {
    this.entry = entry;
    const value = entry.value ?? "";
    if (this.input && !this.isEdited && this.input.value !== value) this.input.value = value;
    if (this.input) this.input.readOnly = entry.cut === true;
    setText(this.value, entry.value === undefined ? "–" : value + (entry.cut ? "…" : ""));
    this.value.title = entry.unreadable ?? "";
    const words = entry.words ?? "";
    setText(this.words, words.startsWith(value) ? words.slice(value.length).trim() : words);
    setText(this.factory, entry.factory === undefined ? "" : `factory ${entry.factory}`);
    setText(this.unsaved, entry.saved === undefined ? "" : "unsaved");
    this.unsaved.title = `A power cycle brings back ${entry.saved}`;
  }
}

export class Dictionary {
  constructor() {
    this.node = "";
    /** @type {Row[]} */
    this.rows = [];
    this.refresh = paced(() => this.load(), 300);
    for (const id of ["search", "only-changed"]) byId(id).addEventListener("input", () => this.filter());
  }

  /**
   * @param {string} node
   * @returns {void}
   */
  show(node) {
    this.node = node;
    this.rows = [];
    byId("dictionary").inert = true;
    this.refresh();
  }

  /** @returns {Promise<void>} */
  async load() {
    const { node, rows } = this;
    /** @type {Entry[]} */
    const entries = [];
    for (let from = node && "0:0"; from;) {
      /** @type {DictionaryPage} */
      const page = await get("dictionary", { node, from });
      entries.push(...page.entries);
      from = page.next ?? "";
    }
    if (rows !== this.rows) return;
    if (rows.length !== entries.length) {
      this.rows = entries.map((entry) => new Row(node, entry));
      byId("dictionary").replaceChildren(...this.rows.map((row) => row.element));
    }
    byId("dictionary").inert = false;
    const canSave = entries.some((entry) => addressOf(entry) === "1010:1");
    this.rows.forEach((row, i) => {
      row.update(entries[i]);
      row.save.hidden = !canSave || entries[i].saved === undefined;
    });
    this.filter();
  }

  /** @returns {void} */
  filter() {
    const words = inputById("search").value.toLowerCase().split(/\s+/);
    const onlyChanged = inputById("only-changed").checked;
    for (const { element, text, entry } of this.rows) {
      const changed = entry.factory !== undefined || entry.saved !== undefined;
      // 6004h and 0x6004 find 6004.
      const matches = words.every((word) => text.includes(word.replace(/^(?:0x)?([0-9a-f]{4})h?\b/, "$1")));
      element.hidden = !matches || (onlyChanged && !changed);
    }
  }
}
