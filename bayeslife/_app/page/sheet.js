// A sheet of text cells, whose first row holds the names. Only the rows in view are in the page.
"use strict";

function makeSheet(box, onChange) {
  const HEIGHT = 28, IN_VIEW = 14, SPARE = 8, FIRST_NAMES = ["Time", "Status", "Count"];
  const table = box.appendChild(document.createElement("table"));
  const [head, body] = [table.createTHead(), table.createTBody()];
  const undone = [];
  let rows = [], text = null, at = [1, 0], rowStart = 0, fault, first = -1, lastEdited = "";

  const width = () => rows[0].length;
  const cell = (row, column) => table.querySelector(`[data-row="${row}"][data-column="${column}"]`);

  function input(row, column) {
    const own = Object.assign(document.createElement("input"), { value: rows[row]?.[column] ?? "", spellcheck: false });
    Object.assign(own.dataset, { row, column });
    own.ariaLabel = row ? `${rows[0][column] || "Column"}, line ${row + 1}` : `Name of column ${column + 1}`;
    return own;
  }

  function line(row) {
    const own = document.createElement("tr");
    own.append(Object.assign(document.createElement("th"), { textContent: row + 1, scope: "row" }));
    for (let column = 0; column < width(); column++) own.insertCell().append(input(row, column));
    return own;
  }

  function gap(count) {
    const own = document.createElement("tr");
    own.style.height = `${count * HEIGHT}px`;
    return own;
  }

  // One cell is in the order of the Tab key, and the faulty one is marked.
  function decorate() {
    const inputs = [...table.querySelectorAll("input")], current = cell(...at) ?? inputs[width()];
    for (const own of inputs) {
      const name = rows[0][own.dataset.column].trim();
      const isFaulty = fault?.line === Number(own.dataset.row) + 1 && (!fault.column || fault.column === name);
      own.tabIndex = own === current ? 0 : -1;
      own.ariaInvalid = isFaulty ? "true" : null;
    }
  }

  function draw(always) {
    const total = Math.max(rows.length, at[0] + 1) + SPARE;
    const top = Math.max(1, Math.min(Math.floor(box.scrollTop / HEIGHT) - 3, total - IN_VIEW));
    if (top === first && !always) return;
    const hadFocus = table.contains(document.activeElement), last = Math.min(total, (first = top) + IN_VIEW + 6);
    head.replaceChildren(line(0));
    body.replaceChildren(gap(top - 1), ...Array.from({ length: last - top }, (_, i) => line(top + i)), gap(total - last));
    decorate();
    if (hadFocus) (cell(...at) ?? box).focus({ preventScroll: true });
  }

  function reveal(row) {
    draw(true);
    const top = (row - 1) * HEIGHT, room = box.clientHeight - 2 * HEIGHT;
    if (row) box.scrollTop = Math.min(Math.max(box.scrollTop, top - room), top);
    draw(true);
  }

  function go(row, column) {
    at = [Math.max(row, 0), Math.min(Math.max(column, 0), width() - 1)];
    reveal(at[0]);
    cell(...at).focus({ preventScroll: true });
    cell(...at).select();
    cell(...at).parentNode.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  function write(row, column, value) {
    while (rows.length <= row) rows.push([]);
    while (width() <= column) rows[0].push("");
    rows[row][column] = value.replace(/[\t\r\n]+/g, " ");
  }

  function commit(edited = "") {
    if (!edited || edited !== lastEdited) undone.push(text);
    lastEdited = edited;
    text = rows.map((row) => Array.from(rows[0], (_, column) => row[column] ?? "").join("\t")).join("\n");
    onChange(text);
  }

  function show(cells) {
    if (cells === text) return;
    text = cells;
    rows = cells ? cells.split("\n").map((row) => row.split("\t")) : [[...FIRST_NAMES]];
    draw(true);
  }

  // A spreadsheet parts cells by tabs, and quotes those that hold one, or a line break.
  function parse(pasted) {
    const block = [[]];
    for (const [, quoted, plain, end] of pasted.replace(/\r\n?/g, "\n").replace(/\n$/, "").matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/g)) {
      block.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
      if (!end) break;
      if (end === "\n") block.push([]);
    }
    return block;
  }

  table.addEventListener("paste", (event) => {
    const block = parse(event.clipboardData.getData("text/plain"));
    if (block.length === 1 && block[0].length === 1) return;
    event.preventDefault();
    // A block that starts with names, pasted at the top left, is a whole table.
    const isNamed = block.length > 1 && !block[0].some((one) => /^\s*[\d.]/.test(one));
    if (at[0] <= 1 && !at[1] && isNamed && block[1].some((one) => /\d/.test(one))) [rows, at] = [[[]], [0, 0]];
    block.forEach((row, down) => row.forEach((value, across) => write(at[0] + down, at[1] + across, value)));
    commit();
    go(...at);
  });
  table.addEventListener("input", ({ target }) => {
    write(Number(target.dataset.row), Number(target.dataset.column), target.value);
    commit(`${target.dataset.row} ${target.dataset.column}`);
  });
  table.addEventListener("focusin", ({ target }) => {
    at = [Number(target.dataset.row), Number(target.dataset.column)];
    decorate();
  });
  table.addEventListener("pointerdown", ({ target }) => { rowStart = Number(target.dataset.column ?? 0); });
  table.addEventListener("keydown", (event) => {
    const { key, target, shiftKey } = event, [row, column] = at, control = event.ctrlKey || event.metaKey;
    const whole = target.selectionStart === 0 && target.selectionEnd === target.value.length;
    const moves = {
      Enter: [row + (shiftKey ? -1 : 1), rowStart],
      ArrowDown: [control ? rows.length - 1 : row + 1, column],
      ArrowUp: [control ? 1 : row - 1, column],
      PageDown: [row + 10, column],
      PageUp: [Math.max(row - 10, 1), column],
      ArrowLeft: (whole || !target.selectionEnd) && [row, column - 1],
      ArrowRight: (whole || target.selectionStart === target.value.length) && [row, column + 1],
      Tab: (shiftKey ? column > 0 : column < width() - 1) && [row, column + (shiftKey ? -1 : 1)],
    };
    if (control && key === "z" && undone.length) {
      show(undone.pop());
      onChange(text);
      lastEdited = "";
      go(...at);
    } else if (control && key === "Delete" && row) {
      rows.splice(row, 1);
      commit();
      go(...at);
    } else if (moves[key]) {
      go(...moves[key]);
      if (key !== "Tab") rowStart = at[1];
    } else return;
    event.preventDefault();
  });
  box.addEventListener("scroll", () => draw(false));

  return {
    show,
    mark(found) {
      const isNew = found && found.line !== fault?.line;
      fault = found;
      if (text === null) return;
      if (isNew && !cell(found.line - 1, 0)) reveal(found.line - 1); else decorate();
    },
    addColumn() {
      write(0, width(), `Column ${width() + 1}`);
      commit();
      go(0, width() - 1);
    },
    startWith(names) {
      rows = [names];
      commit();
      go(1, (rowStart = 0));
    },
  };
}
