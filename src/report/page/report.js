// The report's page: the outcome, the verdicts with their filter, and how to repeat the run.
import { auditSections, findingVerdicts } from "./audit.js";
import { byId, make, setText } from "./dom.js";
import { MARKS, counted, duration, remark, table, tableRow, unfold } from "./parts.js";
import { testVerdict } from "./tests.js";

/** So many failures are opened for printing. */
const FAILURES_PRINTED = 50;

/** @type {ReportData} */
const data = JSON.parse(byId("data").textContent ?? "");

/** @returns {{mark: Mark, headline: string, notes: string[]}} */
function outcome() {
  const { tests, audit } = data;
  if (tests) {
    const headline = `${tests.passed.toLocaleString("en")} passed, ${tests.failed.toLocaleString("en")} failed`;
    return { mark: tests.failed || tests.failure ? "fail" : "ok", headline, notes: [tests.failure ?? ""] };
  }
  if (!audit)
    return {
      mark: "fail",
      headline: "The run has not ended",
      notes: ["encsimd is still running, or it was killed. This is no success."],
    };
  const has = (/** @type {Mark} */ mark) =>
    audit.findings.some((finding) => finding.mark === mark && !finding.isAllowed);
  const meaning = audit.running ? `“Running” means: ${audit.running}.` : "";
  const limit = audit.limit ? `A reaction may take ${duration(audit.limit)}.` : "";
  return {
    mark: audit.failure || has("fail") ? "fail" : has("warn") ? "warn" : "ok",
    headline: audit.summary ?? "Audit",
    notes: [audit.failure ?? "", `${meaning} ${limit}`.trim()],
  };
}

/**
 * @param {HTMLDetailsElement[]} verdicts
 * @returns {HTMLElement}
 */
function filterBar(verdicts) {
  const search = make("input", {
    id: "filter",
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter the verdicts",
  });
  const status = make("span", { class: "quiet", role: "status" });
  const boxes = Object.entries(MARKS)
    .reverse()
    .flatMap(([mark, word]) => {
      const count = verdicts.filter((verdict) => verdict.dataset.mark === mark).length;
      return count
        ? [
            {
              mark,
              input: make("input", { type: "checkbox", checked: "", "data-mark": mark }),
              text: `${word.slice(2)} (${count})`,
            },
          ]
        : [];
    });
  const bar = make(
    "div",
    { class: "filter" },
    search,
    ...boxes.map(({ input, text }) => make("label", {}, input, text)),
    status,
  );
  bar.addEventListener("input", () => {
    const words = search.value.toLowerCase().split(/\s+/);
    const marks = boxes.filter(({ input }) => input.checked).map(({ mark }) => mark);
    for (const verdict of verdicts) {
      const text = verdict.firstElementChild?.textContent?.toLowerCase() ?? "";
      verdict.hidden = !marks.includes(verdict.dataset.mark ?? "") || !words.every((word) => text.includes(word));
    }
    const shown = verdicts.filter((verdict) => !verdict.hidden).length;
    setText(status, shown < verdicts.length ? `The filter shows ${shown} of ${verdicts.length}.` : "");
  });
  return bar;
}

/** @returns {(HTMLElement | string)[]} */
function repetition() {
  const { command, version, seed, isVirtual, inputs, unlistedInputs } = data.provenance;
  const clock = isVirtual ? "It ran on virtual time." : "It ran on the real clock, so its times will differ a little.";
  const rows = inputs.map(({ name, sha256 }) =>
    tableRow({}, name, make("code", {}, sha256 ?? "not taken: the file is too large, or cannot be read again")),
  );
  return [
    make("pre", { class: "command" }, command),
    make("p", {}, `encsim ${version}, seed ${seed}. ${clock}`),
    rows.length ? table("inputs", ["Input", "SHA-256"], rows) : "",
    unlistedInputs ? remark(`${counted(unlistedInputs, "further input")} are not listed.`) : "",
  ];
}

/** @returns {HTMLElement[]} */
function leftOut() {
  const { tests, shortened, withoutTimeline } = data;
  const unlisted = tests ? tests.passed + tests.failed - tests.listed.length : 0;
  const parts = [
    unlisted ? `the verdicts of ${counted(unlisted, "test")}` : "",
    withoutTimeline ? counted(withoutTimeline, "time line") : "",
    shortened ? `frames and plots of ${counted(shortened, "time line")}` : "",
  ].filter(Boolean);
  const advice = tests ? " Run a test alone, with --only, to see all of it." : "";
  return parts.length
    ? [
        remark(
          `To stay under 5 MB, this report leaves out ${parts.join(", and ")}. Failures had the first claim to the room.${advice}`,
        ),
      ]
    : [];
}

/**
 * Opens the verdict that the address names.
 * @returns {boolean} Whether it names one.
 */
function followLink() {
  const target = document.getElementById(location.hash.slice(1));
  if (!(target instanceof HTMLDetailsElement)) return false;
  target.hidden = false;
  unfold(target);
  target.scrollIntoView();
  target.querySelector("summary")?.focus({ preventScroll: true });
  return true;
}

/**
 * Paper gets the light colours, and the findings and failures opened, after a list of them.
 * @param {HTMLDetailsElement[]} verdicts
 * @returns {void}
 */
function prepareForPrinting(verdicts) {
  /** @type {HTMLDetailsElement[]} */
  let opened = [];
  const redraw = () => dispatchEvent(new Event("redraw"));
  addEventListener("beforeprint", () => {
    opened = verdicts
      .filter((verdict) => !verdict.open && ["fail", "warn"].includes(verdict.dataset.mark ?? ""))
      .slice(0, FAILURES_PRINTED);
    opened.forEach(unfold);
    const lines = verdicts
      .filter((verdict) => verdict.open && !verdict.hidden)
      .map(({ dataset, children }) =>
        make("details", { class: "verdict", "data-mark": dataset.mark ?? "" }, children[0].cloneNode(true)),
      );
    if (lines.length > 1)
      document
        .getElementById("verdicts")
        ?.before(make("div", { id: "overview" }, ...lines, make("h2", {}, "In detail")));
    document.querySelectorAll(".show-all").forEach((button) => button.dispatchEvent(new Event("click")));
    document.documentElement.dataset.printing = "";
    redraw();
  });
  addEventListener("afterprint", () => {
    for (const verdict of opened) verdict.open = false;
    document.getElementById("overview")?.remove();
    delete document.documentElement.dataset.printing;
    redraw();
  });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

/** @returns {void} */
function showReport() {
  const { tests, audit, timelines } = data;
  const { mark, headline, notes } = outcome();
  const verdicts = audit
    ? findingVerdicts(audit, timelines)
    : (tests?.listed ?? []).map((test) => testVerdict(test, timelines[test.number]));
  const list = make("div", { id: "verdicts" });
  for (const verdict of verdicts) list.append(verdict);
  /** @type {[string, (HTMLElement | string)[]][]} */
  const all = [
    ["Verdicts", verdicts.length ? [filterBar(verdicts), list, ...leftOut()] : []],
    ["How to repeat this run", repetition()],
    ...(audit ? auditSections(audit) : []),
  ];
  const sections = all.filter(([, content]) => content.length);
  document.title = `${MARKS[mark][0]} ${headline} · encsim`;
  byId("report").append(
    make(
      "header",
      { "data-mark": mark },
      make("p", { class: "quiet" }, audit ? "encsim audit" : "encsim test report"),
      make("h1", {}, make("span", { class: "sign", "aria-hidden": "true" }, MARKS[mark][0]), headline),
      ...notes.filter(Boolean).map((note) => make("p", {}, note)),
      make(
        "nav",
        { "aria-label": "Sections" },
        ...sections.map(([title], i) => make("a", { href: `#section-${i + 1}` }, title)),
      ),
    ),
    ...sections.map(([title, content], i) =>
      make("section", { id: `section-${i + 1}` }, make("h2", {}, title), ...content),
    ),
  );
  byId("no-script").remove();
  addEventListener("hashchange", followLink);
  addEventListener(
    "click",
    ({ target }) => target instanceof HTMLAnchorElement && target.hash === location.hash && followLink(),
  );
  prepareForPrinting(verdicts);
  // A lone failure is opened at once. With more, the list of them comes first.
  const failures = verdicts.filter((verdict) => verdict.dataset.mark === "fail");
  if (!followLink() && tests && failures.length === 1) unfold(failures[0]);
}

showReport();
