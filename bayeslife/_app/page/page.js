// `settings` is the whole state, and lives in the tab's history. Each change sends it, and the
// server sends back pieces of the page.
"use strict";
const $ = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const form = $("form");
const token = new URLSearchParams(location.search).get("token");
const NEW_DATA = ["source", "example", "sheet"];
const DATA = ["source", "example", "file_name", "upload", "pasted", "cells", "failures", "suspensions", "units", "stopped"];
const FOR_THE_REPORT = ["title", "notes", "cross_checks"];
const GONE = "bayeslife does not answer. Start it again with: bayeslife app";
const tab = crypto.randomUUID(), pieces = {}, files = {};
const controls = () => [...form.elements].filter((control) => control.name);
const valueOf = (control) => (control.type === "checkbox" ? (control.checked ? "on" : "") : control.value);
const defaults = Object.fromEntries(controls().filter((c) => c.type !== "radio" || c.checked).map((c) => [c.name, valueOf(c)]));
let settings = history.state ?? {}, turn = 0, uploads = 0, job = "", timer, hasData = false;

const setting = (name) => settings[name] ?? defaults[name] ?? "";

function post(path, more = {}) {
  const body = JSON.stringify({ ...defaults, ...settings, tab, turn: String(turn), job, ...more });
  return fetch(`${path}?token=${encodeURIComponent(token)}`, { method: "POST", body });
}

// The server escapes every piece, and the page's policy lets no inline script run.
function put(id, html) {
  if (pieces[id] !== html) $(id).innerHTML = pieces[id] = html;
}

function say(id, text, kind = "refusal") {
  const line = Object.assign(document.createElement("p"), { className: kind, textContent: text });
  line.setAttribute("role", "alert");
  put(id, line.outerHTML);
}

// ---- From the settings to the controls.

function fill() {
  for (const control of controls()) {
    const value = setting(control.name);
    if (control.type === "radio") control.checked = control.value === value;
    else if (control.type === "checkbox") control.checked = Boolean(value);
    else if (control.options && !value) control.selectedIndex = 0;
    else if (control.value !== value) {
      if (control.options && ![...control.options].some((one) => one.value === value)) control.add(new Option(value, value));
      control.value = value;
    }
  }
  for (const panel of all("[data-panel]")) panel.open = Boolean(setting(`open:${panel.dataset.panel}`));
  for (const pane of all("[data-source]")) pane.hidden = pane.dataset.source !== setting("source");
  $("chosen").textContent = setting("file_name");
  if (setting("source") === "sheet") sheet.show(setting("cells"));
  listInForce();
}

// Every setting of the data or the model that is not at its default, also in a closed panel.
function listInForce() {
  const chips = controls().filter((control) => {
    const kinds = control.closest("[data-for]")?.dataset.for.split(" ");
    const isDefault = control.options ? control.selectedIndex < 1 : setting(control.name) === (defaults[control.name] ?? "");
    const isIdle = /^(law|use):/.test(control.name) && !setting(control.name.replace(/^\w+/, "stress")) && !setting("formula");
    return control.closest("#given") && !DATA.includes(control.name) && !isDefault && !isIdle && (!kinds || kinds.includes(form.dataset.kind));
  }).map((control) => {
    const label = control.dataset.label ?? control.ariaLabel ?? control.labels[0].textContent.replace(control.textContent, "");
    const value = control.type === "checkbox" ? "" : `: ${control.selectedOptions?.[0].text ?? control.value}`;
    const chip = Object.assign(document.createElement("button"), { type: "button", textContent: label + value, title: "Clear this setting" });
    chip.dataset.set = JSON.stringify({ [control.name]: defaults[control.name] ?? "" });
    return chip.outerHTML;
  });
  put("in-force", chips.length ? `In force: ${chips.join(" ")}` : "");
}

function show(reply) {
  const focused = document.activeElement;
  if (reply.fitted === false) for (const part of all("#findings, #beliefs, .answer")) put(part.id, "");
  for (const [id, html] of Object.entries(reply.pieces)) put(id, html);
  form.dataset.kind = reply.kind ?? form.dataset.kind;
  if ("table" in reply.pieces) {
    hasData = Boolean(reply.pieces.table.trim());
    $("choices").disabled = $("more-choices").disabled = Boolean(reply.saved);
    $("as-saved").hidden = !reply.saved;
    sheet.mark(reply.fault);
  }
  if ("fitted" in reply) {
    for (const part of all("[data-fitted]")) part.hidden = !reply.fitted;
    $("sampling").hidden = !reply.can_sample && !reply.to_sample;
    $("waiting").hidden = $("findings").hasChildNodes() || Boolean(reply.to_sample);
  }
  $("bounds").hidden = !hasData;
  $("keep").hidden = $("questions").hidden && !$("plan-answer").querySelector(".lead");
  fill();
  if (!focused.isConnected) (form.elements[focused.name] ?? $("results")).focus({ preventScroll: true });
}

// ---- Requests. A newer turn overtakes an older one, whose work the server then stops.

function busy(text) {
  $("busy").hidden = !text;
  $("doing").textContent = text;
  form.setAttribute("aria-busy", String(Boolean(text || timer)));
}

async function update() {
  const own = ++turn;
  clearTimeout(timer);
  timer = null;
  try {
    for (const [step, doing] of [["read", "Reading"], ["fit", "Fitting"], ["ask", "Answering"]]) {
      busy(`${doing}\u2026`);
      form.dataset.step = step;
      const reply = await (await post(step)).json();
      if (own !== turn || reply.cancelled) return;
      if (reply.lost && files[setting("upload")]) return await send(setting("file_name"), files[setting("upload")], false);
      show(reply);
      if (step === "read" && forgetLostWords()) return await update();
      if (reply.to_sample && !job) sample();
      if (reply.done) break;
    }
  } catch {
    if (own !== turn) return;
    show({ pieces: {}, fitted: false });
    say("findings", GONE);
  }
  busy("");
}

// A status word that the table no longer holds has no menu, so its meaning could not be seen.
function forgetLostWords() {
  const lost = Object.keys(settings).filter((name) => name.startsWith("word:") && settings[name] && !form.elements[name]);
  const isRead = $("table").querySelector(".counts");
  if (isRead) for (const name of lost) delete settings[name];
  return isRead && lost.length;
}

function cancel() {
  turn++;
  post("cancel").catch(() => {});
  job = "";
  sampling(false);
  const stale = { ask: ".answer", keep: null }[form.dataset.step];
  if (stale === undefined) {
    show({ pieces: {}, fitted: false });
    say("findings", "The fit was cancelled. Change a setting, or try again.", "caution");
    $("waiting").hidden = true;
  } else if (stale) {
    for (const panel of all("[data-panel]")) settings[`open:${panel.dataset.panel}`] = "";
    for (const part of all(stale)) put(part.id, "");
    fill();
  }
  $("again").hidden = stale === null;
  busy("");
}

// ---- Changes.

function remember(isNew) {
  try {
    history[isNew ? "pushState" : "replaceState"](settings, "");
  } catch {} // a browser may limit how often; the next change saves it all
}

// What was set for one table must never reach the next. Back leads to the last one, as it was.
function startClean() {
  if (!hasData) return;
  hasData = false;
  settings = Object.fromEntries(Object.entries(settings).filter(([name]) => DATA.includes(name)));
  remember(true);
  for (const id of ["table", "stresses"]) put(id, "");
  show({ pieces: {}, fitted: false });
}

// Cells are another table, and no correction of the last, if most of the rows are new.
function isAnotherTable(before, now) {
  const [old, rows] = [before, now].map((text) => text.split("\n").map((row) => row.trim()).filter(Boolean));
  const had = new Set(old), fresh = rows.filter((row) => !had.has(row)).length;
  return !rows.length || (fresh > 1 && 2 * fresh > rows.length && 2 * (rows.length - fresh) <= old.length + 1);
}

function change(values, delay = 0, keepsData = false) {
  for (const [name, value] of Object.entries(values)) {
    const isAnother = ["pasted", "cells"].includes(name) && isAnotherTable(setting(name), value);
    if (!keepsData && (isAnother || name === "upload" || NEW_DATA.includes(name))) startClean();
    for (const other of Object.keys(settings).filter((one) => one.startsWith("role:"))) {
      if (name === "kind" || (name.startsWith("role:") && value !== "covariates" && settings[other] === value)) delete settings[other];
    }
    settings[name] = value;
    const isAsked = name.startsWith("open:") || FOR_THE_REPORT.includes(name) || form.elements[name]?.closest?.("#results, #plan");
    if (!isAsked && !name.startsWith("use:")) stopSampling();
  }
  remember(false);
  fill();
  if (Object.keys(values).every((name) => FOR_THE_REPORT.includes(name))) return;
  $("again").hidden = true;
  turn++;
  clearTimeout(timer);
  timer = setTimeout(update, delay);
  form.setAttribute("aria-busy", "true");
}

async function send(name, content, isNew) {
  const own = ++uploads, reply = await (await post("upload", { file_name: name, content, tab: "" })).json();
  if (own !== uploads) return;
  if (!reply.upload) return show(reply), busy("");
  files[reply.upload] = content;
  change({ upload: reply.upload, source: "file", file_name: name }, 0, !isNew);
}

function take(file) {
  if (!file) return;
  if (file.size > Number(document.body.dataset.mostBytes)) return say("table", document.body.dataset.tooLarge);
  if (!file.size) return say("table", `${file.name}: It is empty.`);
  const reader = new FileReader();
  const failed = (text) => () => { say("table", text); busy(""); };
  reader.onload = () => send(file.name, reader.result.slice(reader.result.indexOf(",") + 1), true).catch(failed(GONE));
  reader.onerror = failed(`${file.name} cannot be opened.`);
  reader.onloadend = () => { $("file").value = ""; };
  turn++;
  post("cancel").catch(() => {});
  busy("Reading\u2026");
  reader.readAsDataURL(file);
}

// ---- NUTS, which runs in a process of its own.

function sampling(on) {
  $("progress").hidden = !on;
  $("nuts").hidden = on;
}

function stopSampling() {
  if (job) post("cancel", { tab: "" }).catch(() => {});
  job = "";
  delete settings.method;
  sampling(false);
}

function showProgress({ seconds, share }) {
  if (share) $("share").value = share; else $("share").removeAttribute("value");
  const drawing = share < 1 ? `Drawing, ${Math.floor(100 * share)}% done.` : "Checking the draws.";
  $("elapsed").textContent = `${seconds} s. ${share ? drawing : "A first run compiles for up to 30 s."}`;
}

async function sample() {
  const own = (job = crypto.randomUUID());
  const clicked = document.activeElement === $("nuts");
  showProgress({ seconds: 0, share: 0 });
  sampling(true);
  if (clicked) $("stop-sampling").focus();
  while (job === own) {
    const reply = await post("sample", { tab: own }).then((response) => response.json(), () => ({ pieces: {} }));
    if (job !== own) return post("cancel", { tab: "", job: own }).catch(() => {});
    if (reply.sampled === false) {
      showProgress(reply);
      await new Promise((resume) => setTimeout(resume, 300));
      continue;
    }
    job = "";
    sampling(false);
    if (!reply.sampled) return show(reply);
    settings.method = "nuts";
    remember(false);
    update();
  }
}

// ---- Files to keep.

function download(blob, name) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

async function keep(button) {
  const wasIdle = $("busy").hidden && !timer, own = turn;
  put("keeping", "");
  if (wasIdle) {
    form.dataset.step = "keep";
    busy("Writing\u2026");
  }
  try {
    const response = await post(`keep/${button.dataset.keep}`, timer ? { tab: `${tab} keep` } : {});
    if (!response.headers.get("content-type").includes("json")) download(await response.blob(), button.dataset.name);
    else if (response.ok) say("keeping", "It was not written, as it was cancelled or a setting changed.", "caution");
    else put("keeping", (await response.json()).pieces.findings);
  } catch {
    say("keeping", GONE);
  }
  if (wasIdle && own === turn) busy("");
}

const sheet = makeSheet($("grid"), (cells) => change({ cells }, 350));
const ACTIONS = {
  nuts: sample,
  cancel,
  again: () => { $("again").hidden = true; update(); },
  "stop-sampling": () => { stopSampling(); $("nuts").focus(); },
  edit: async () => change((await (await post("cells")).json()).controls ?? {}, 0, true),
  "add-column": sheet.addColumn,
};
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  if (target === $("file")) return take(target.files[0]);
  if (!target.name) return;
  const values = { [target.name]: valueOf(target) }, column = target.name.match(/^(?:law|use):(.*)/s)?.[1];
  const isModelled = !column || $("choices").disabled || [setting("group"), setting("versus")].includes(column) || setting("formula").includes(column);
  if (!isModelled && target.value && !setting(`stress:${column}`)) values[`stress:${column}`] = "on";
  change(values, target.matches("textarea, input:not([type])") ? 350 : 0);
});
document.addEventListener("click", (event) => {
  const { target } = event, panel = target.matches("summary") && target.parentNode.dataset.panel;
  ACTIONS[target.id]?.();
  if (target.dataset.keep) keep(target);
  if (target.dataset.set) change(JSON.parse(target.dataset.set));
  if (target.dataset.columns) sheet.startWith(target.dataset.columns.split(","));
  if (target.matches("a[href^='#']")) $(target.hash.slice(1)).scrollIntoView();
  if (panel) change({ [`open:${panel}`]: target.parentNode.open ? "" : "on" });
  if (panel || target.matches("a[href^='#']")) event.preventDefault();
});
for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") take(event.dataTransfer.files[0]);
  });
}
addEventListener("popstate", ({ state }) => {
  stopSampling();
  settings = state ?? {};
  fill();
  update();
});
addEventListener("pagehide", () => {
  const body = JSON.stringify({ tab, turn: String(++turn), job });
  fetch(`cancel?token=${encodeURIComponent(token)}`, { method: "POST", body, keepalive: true }).catch(() => {});
});
addEventListener("pageshow", ({ persisted }) => persisted && update());
$("results").tabIndex = -1;
fill();
update();
