// The form is the whole state. Each change sends it, and the server sends back pieces of the page.
"use strict";
const $ = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const form = $("form");
const token = new URLSearchParams(location.search).get("token");
const NEW_DATA = ["source", "example", "sheet"];
const DATA = ["source", "example", "file_name", "content", "pasted", "failures", "units", "stopped"];
const GONE = "bayeslife does not answer. Start it again with: bayeslife app";
let lastPasted = "", seen = "", method = "auto", job = "", timer, running = false, again = false;

function state() {
  const values = { seen, method, job };
  for (const control of form.elements) {
    const counts = control.name && (!["radio", "checkbox"].includes(control.type) || control.checked);
    if (counts) values[control.name] = control.value;
  }
  return values;
}

const post = (path) =>
  fetch(`${path}?token=${encodeURIComponent(token)}`, { method: "POST", body: JSON.stringify(state()) });

function say(id, text) {
  const line = Object.assign(document.createElement("p"), { className: "refusal", textContent: text });
  line.setAttribute("role", "alert");
  $(id).replaceChildren(line);
}

// A menu keeps its first entry and its choice.
function offer(menu, names) {
  const chosen = menu.value;
  menu.replaceChildren(menu.options[0], ...names.map((name) => new Option(name, name)));
  menu.value = names.includes(chosen) ? chosen : "";
  again ||= menu.value !== chosen;
}

function show(reply) {
  const focused = document.activeElement;
  if (!reply.fitted) for (const id of ["findings", "beliefs"]) $(id).replaceChildren();
  // The server escapes every piece, and the page's policy lets no inline script run.
  for (const [id, html] of Object.entries(reply.pieces)) $(id).innerHTML = html;
  if (!focused.isConnected) (form.elements[focused.name] ?? $("results")).focus({ preventScroll: true });
  seen = reply.seen ?? "";
  form.dataset.kind = reply.kind ?? form.dataset.kind;
  for (const part of all("[data-fitted]")) part.hidden = !reply.fitted;
  $("waiting").hidden = $("findings").hasChildNodes() || Boolean(reply.to_sample);
  $("choices").disabled = Boolean(reply.saved);
  $("as-saved").hidden = !reply.saved;
  $("sampling").hidden = !reply.to_sample && Boolean(!reply.fitted || reply.saved || reply.sampled);
  if (reply.covariates) {
    for (const name of ["stress", "group"]) offer(form.elements[name], reply.covariates);
    $("covariates").hidden = !reply.covariates.length;
    $("in-use").hidden = !(form.elements.stress.value || form.elements.formula.value || (reply.saved && reply.covariates.length));
  }
}

// One request at a time; a reply that a later change has overtaken is dropped.
async function update() {
  again = true;
  if (running) return;
  running = true;
  $("busy").textContent = "Working\u2026";
  form.setAttribute("aria-busy", "true");
  while (again) {
    again = false;
    try {
      const reply = await (await post("show")).json();
      if (!again) show(reply);
      if (!again && reply.to_sample && !job) sample();
    } catch {
      show({ pieces: {} });
      say("findings", GONE);
    }
  }
  running = false;
  $("busy").textContent = "";
  form.setAttribute("aria-busy", String(Boolean(timer)));
}

function forgetTheTable() {
  $("table").replaceChildren();
  for (const name of ["stress", "formula", "group", "use"]) form.elements[name].value = "";
}

// What was set for one table must never reach the next, least of all from a collapsed panel.
function startClean(kept) {
  if ($("table").hasChildNodes() || $("findings").hasChildNodes()) {
    for (const control of form.elements) {
      if (!control.name || control === kept || DATA.includes(control.name)) continue;
      if (control.type === "checkbox") control.checked = control.defaultChecked;
      else if (control.options) control.selectedIndex = 0;
      else control.value = control.defaultValue;
    }
  }
  forgetTheTable();
}

// Pasted cells are another table, and no correction of the last, if most of their rows are new.
function isAnotherPaste(text) {
  const before = new Set(lastPasted.split("\n")), rows = text.split("\n").filter((row) => row.trim());
  lastPasted = text;
  const fresh = rows.filter((row) => !before.has(row)).length;
  return !rows.length || (fresh > 1 && 2 * fresh > rows.length);
}

function changed(control, delay) {
  if (NEW_DATA.includes(control.name)) startClean(control);
  if (control.name === "pasted" && isAnotherPaste(control.value)) startClean();
  if (control.name === "kind") forgetTheTable();
  if (control.name.startsWith("role:") && control.value !== "covariates") {
    for (const other of all("[name^='role:']")) {
      if (other !== control && other.value === control.value) other.value = "";
    }
  }
  for (const pane of all("[data-source]")) pane.hidden = pane.dataset.source !== form.elements.source.value;
  if (!control.closest(".questions, #in-use")) {
    stopSampling();
    method = "auto";
  }
  clearTimeout(timer);
  again = true;
  form.setAttribute("aria-busy", "true");
  timer = setTimeout(() => { timer = null; update(); }, delay);
}

function take(file) {
  if (!file) return;
  const reader = new FileReader();
  const fits = file.size <= Number(document.body.dataset.mostBytes);
  if (!fits) return say("table", document.body.dataset.tooLarge);
  reader.onload = () => {
    form.elements.source.value = "file";
    form.elements.file_name.value = $("chosen").textContent = file.name;
    form.elements.content.value = reader.result.slice(reader.result.indexOf(",") + 1 || Infinity);
    $("file").value = "";
    startClean();
    if (file.size) changed($("file"), 0); else say("table", `${file.name}: It is empty.`);
  };
  reader.onerror = () => say("table", `${file.name} cannot be opened.`);
  form.setAttribute("aria-busy", "true");
  reader.readAsDataURL(file);
}

function sampling(on) {
  $("progress").hidden = !on;
  $("nuts").hidden = on;
}

function stopSampling() {
  if (job) post("cancel").catch(() => {});
  job = "";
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
  if (clicked) $("cancel").focus();
  while (job === own) {
    const reply = await post("sample").then((response) => response.json(), () => ({ pieces: {} }));
    if (job !== own) return;
    if (reply.done === false) {
      showProgress(reply);
      await new Promise((resume) => setTimeout(resume, 200));
      continue;
    }
    job = "";
    sampling(false);
    method = reply.done ? "nuts" : "auto";
    if (reply.done) update(); else show(reply);
  }
}

async function keep(button) {
  $("keeping").replaceChildren();
  $("busy").textContent = "Writing\u2026";
  try {
    const response = await post(`keep/${button.dataset.keep}`);
    if (response.ok) {
      const href = URL.createObjectURL(await response.blob());
      Object.assign(document.createElement("a"), { href, download: button.dataset.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
    } else $("keeping").innerHTML = (await response.json()).pieces.findings;
  } catch {
    say("keeping", GONE);
  }
  $("busy").textContent = "";
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  if (target === $("file")) take(target.files[0]);
  else changed(target, target.matches("textarea, input:not([type])") ? 350 : 0);
});
form.addEventListener("click", ({ target }) => {
  if (target.dataset.keep) keep(target);
  if (target === $("nuts")) sample();
  if (target === $("cancel")) { stopSampling(); $("nuts").focus(); }
  if (target.dataset.set) {
    for (const [name, value] of Object.entries(JSON.parse(target.dataset.set))) {
      const control = form.elements[name];
      if (control.options && ![...control.options].some((one) => one.value === value)) control.add(new Option(value, value));
      control.value = value;
      changed(control, 0);
    }
  }
});
for (const name of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(name, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") take(event.dataTransfer.files[0]);
  });
}
$("results").tabIndex = -1;
update();
