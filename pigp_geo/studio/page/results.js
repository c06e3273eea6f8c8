// The results tab: a solve as it runs, and a finished run with its figures, fields and downloads.

import { address, ask, button, byId, choice, drawn, fill, make, say } from "./dom.js";

const POLL = 200; // milliseconds
const CHECK_POLL = 1000;
const FIRST_FORMATS = ["step", "stl", "3mf"];
const GROWING = "#7fa6d6";

const runName = (path) => (/\/\d+$/.test(path) ? `Run ${path.split("/").at(-1)}` : path);
const table = (rows) => make("table", {}, rows.map((row) => make("tr", {}, row.map((cell) => (cell instanceof Node ? cell : make("td", {}, cell))))));
const notes = (kind, texts) => texts.map((text) => make(`div.${kind}`, {}, text));

/** A run's verdict and its reasons. That of an outdated run is never green. */
function standing({ path, verdict: { level, text, reasons } }, isOutdated, isCompared) {
  const words = isOutdated || isCompared ? `${runName(path)}: ${text}` : text;
  const said = level === "failed" ? notes("mistake", ["Do not use this design.", ...reasons]) : notes("warning", reasons);
  return [make(`div.verdict.${isOutdated && level === "passed" ? "outdated" : level}`, {}, words), said];
}

/** Compliance on a logarithmic scale, and the volume, from rows of epoch, compliance and volume. */
function curve(rows, epochs) {
  const usable = rows.filter((row) => row[1] > 0);
  if (usable.length < 2) return null;
  const logs = usable.map((row) => Math.log(row[1]));
  const [low, high] = [Math.min(...logs), Math.max(...logs)];
  const line = (stroke, share) =>
    drawn("polyline", { stroke, points: usable.map((row, at) => `${(330 * row[0]) / epochs},${124 - 100 * share(row, at)}`).join(" ") });
  const last = usable.at(-1);
  return drawn(
    "svg",
    { viewBox: "0 0 330 142", class: "curve" },
    drawn("path", { d: "M0 127H330", stroke: "#d3dae4" }),
    line("#b9c6d8", (row) => row[2]),
    line("#1f6fd1", (_, at) => (logs[at] - low) / (high - low || 1)),
    drawn("text", { y: 12 }, `compliance ${last[1].toPrecision(4)} (blue), volume ${(100 * last[2]).toFixed(1)} %`),
    drawn("text", { x: 330, y: 140, "text-anchor": "end" }, `epoch ${last[0]} of ${epochs}`),
  );
}

export class Results {
  constructor(viewer, page) {
    Object.assign(this, { viewer, page, loaded: new Map(), title: "Part", case: 0, axis: "", share: 0.5 });
  }

  /** Follow the solve in hand until it ends. Returns its last news. */
  async follow(news) {
    const live = (this.live = { curve: [], frames: 0 });
    for (;;) {
      Object.assign(live, news, { curve: [...live.curve, ...news.curve], frame: news.frame ?? live.frame });
      if (news.state !== "running") break;
      if (this.page.tab === "results") this.showLive(Boolean(news.frame));
      await new Promise((wake) => setTimeout(wake, POLL));
      news = await ask("live", { frames: live.frames, points: live.curve.length });
    }
    this.live = null;
    return live;
  }

  showLive(isNew) {
    const { live, viewer } = this;
    if (live.frame && (isNew || !viewer.layers.has("part"))) {
      viewer.solid(surfaceOf(live.frame), GROWING);
      byId("view").dataset.frames = live.frames;
    }
    fill(byId("results"), make("h3", {}, "Solving"), curve(live.curve, live.epochs), live.messages.map((text) => make("p.faint", {}, text)));
  }

  /** A run's view. Its `checked` fields follow once verify has run. */
  async load(path) {
    if (!this.loaded.has(path)) {
      const run = { ...(await ask("result", { path })), path };
      this.loaded.set(path, run);
      this.check(run);
    }
    return this.loaded.get(path);
  }

  /** Fetch the check, with its progress if it has yet to run. Its verdict and figures replace the run's. */
  async check(run) {
    const { path } = run;
    const tell = ({ progress }) => {
      run.progress = progress ?? run.progress;
      if (this.page.run === path && byId("checking")) fill(byId("checking"), "Checking… ", run.progress);
    };
    const timer = setInterval(() => ask("checking", { path }).then(tell, () => {}), CHECK_POLL);
    try {
      const checked = await ask("verify", { path }, {});
      Object.assign(run, checked.standing, { checked });
    } catch (error) {
      run.unchecked = error.message;
    }
    clearInterval(timer);
    if (this.page.tab === "results" && !this.live) await this.show();
  }

  async show() {
    const { page, viewer } = this;
    if (this.live) return this.showLive(true);
    if (!page.run) return fill(byId("results"), notes("mistake", this.failure ?? []), make("p.faint", {}, "Press Solve, and the part grows here."));
    const [run, other] = await Promise.all([page.run, this.beside].map((path) => path && this.load(path)));
    const { reasons } = page.problem ? await ask("outdated", { path: run.path, problem: page.problem }) : { reasons: [] };
    if (page.tab !== "results" || this.live || page.run !== run.path) return;
    byId("beside").hidden = !other;
    if (!viewer.view || !page.space) viewer.frame(viewer.view ?? run.view);
    const field = this.draw(viewer, run, "caption", other);
    if (other) {
      this.second ??= new Viewer(byId("other"));
      if (!this.second.view) this.second.frame(viewer.view);
      [viewer.followers, this.second.followers] = [[this.second], [viewer]];
      this.draw(this.second, other, "other-caption", other);
      viewer.moved();
    }
    this.panel(run, other, reasons);
    this.tools(run, field);
  }

  draw(viewer, run, caption, isCompared) {
    const field = run.checked?.fields.find((each) => each.title === this.title && (each.case ?? this.case) === this.case);
    viewer.set("edges", linesOf(run.edges, run.edge_colour, 0.45));
    viewer.set("symbols", marksOf(run.symbols.filter((mark) => !field || mark.case < 0 || mark.case === field.case), 0));
    if (field) viewer.tinted(run.checked.surface, field);
    else if (run.surface) viewer.solid(surfaceOf(run.surface), run.colour);
    viewer.section(this.axis ? Number(this.axis) : null, this.share);
    fill(byId(caption), isCompared && `${runName(run.path)}${field ? `: ${field.top}` : ""}`);
    return field;
  }

  /** `outdated` says why the run does not answer the problem as it now stands. */
  panel(run, other, outdated) {
    const { page } = this;
    const runs = (page.state?.runs ?? [run.path]).map((path) => [path, runName(path)]).reverse();
    const paired = (of) => of(run).map(([name, value]) => [name, value, other && (new Map(of(other)).get(name) ?? "")].slice(0, other ? 3 : 2));
    const verdict = (holds) => make(holds ? "td.yes" : "td.no", {}, holds ? "holds" : "does not hold");
    const download = (kind) => button(kind.toUpperCase(), (event) => this.download(run.path, kind, event.target));
    const { checked } = run;
    const more = run.formats.filter((kind) => !FIRST_FORMATS.includes(kind));
    fill(
      byId("results"),
      outdated.map((text) => make("div.verdict.doubtful", {}, text)),
      [run, other].map((each) => each && standing(each, outdated.length > 0, Boolean(other))),
      make("div.row", {}, "Run", choice(runs, run.path, (path) => page.go({ run: path }), { ariaLabel: "Run" })),
      runs.length > 1 && make("div.row", {}, "Side by side with", choice([["", ""], ...runs], this.beside ?? "", (path) => this.change({ beside: path }), { ariaLabel: "Side by side with" })),
      make("h3", {}, "Download"),
      make("div.chips", {}, FIRST_FORMATS.map(download), button("Report", () => save(run.path, "report.html"))),
      make("details", {}, make("summary", {}, "more formats"), make("div.chips", {}, more.map(download))),
      run.limits.length && [make("h3", {}, "Limits"), table(run.limits.map((row) => [...row.slice(0, 3), verdict(row[3])]))],
      make("h3", {}, "The finished part"),
      !checked && (run.unchecked ? notes("mistake", [run.unchecked]) : make("p.faint", { id: "checking" }, "Checking… ", run.progress)),
      table(paired((each) => each.figures)),
      notes("warning", run.warnings),
      curve(run.curve, run.curve.length),
      checked && [make("h3", {}, "Reactions"), table(checked.reactions), checked.bolts.length > 0 && [make("h3", {}, "Bolts"), table(checked.bolts)], checked.notes.map((text) => make("p.faint", {}, text))],
    );
  }

  tools(run, field) {
    const fields = run.checked?.fields ?? [];
    const titles = ["Part", ...new Set(fields.map((each) => each.title))];
    const both = (act) => [this.viewer, this.second].forEach((viewer) => viewer?.view && act(viewer));
    const slider = (ariaLabel, value, moved) => make("input", { type: "range", min: 0, max: 1, step: 0.005, value, ariaLabel, oninput: (event) => moved(event.target.valueAsNumber) });
    const cut = (share) => both((viewer) => viewer.section(this.axis ? Number(this.axis) : null, (this.share = share)));
    fill(
      byId("tools"),
      make("div.bar", {}, titles.map((title) => button(title, () => this.change({ title }), { on: title === (field?.title ?? "Part") }))),
      run.cases.length > 1 && make("div.bar", {}, make("span", {}, "Case"), choice([...run.cases.entries()], this.case, (row) => this.change({ case: Number(row) }), { ariaLabel: "Case" })),
    );
    const ramp = make("div.ramp");
    ramp.style.background = field && `linear-gradient(to right, ${field.ramp})`;
    const axes = [["", "none"], ...[..."xyz"].map((name, axis) => [axis, name])];
    fill(
      byId("foot"),
      field && make("div.bar", {}, make("span", {}, "0"), ramp, make("span", {}, field.top)),
      field && make("div.bar", {}, make("span", {}, "Deform"), slider("Deform", 0, (amount) => both((viewer) => viewer.sway(amount)))),
      !run.view.flat && make("div.bar", {}, make("span", {}, "Section"), choice(axes, this.axis, (axis) => this.change({ axis }), { ariaLabel: "Section" }), this.axis && slider("Where the section cuts", this.share, cut)),
    );
  }

  change(changes) {
    Object.assign(this, changes).show();
  }

  async download(path, kind, pressed) {
    Object.assign(pressed, { disabled: true, textContent: "Writing…" });
    try {
      const { name, warnings } = await ask("export", { path }, { kind });
      if (warnings.length) say(warnings.join("\n"));
      save(path, name);
    } finally {
      Object.assign(pressed, { disabled: false, textContent: kind.toUpperCase() });
    }
  }
}

function save(path, name) {
  make("a", { href: address("download", { path, name }), download: name }).click();
}
