// The light or dark theme, which follows the system's unless the user picks the other.
import type { VNode } from "preact";
import { Cell, useCell } from "../cell.js";

const KEY = "stepwell theme";
const system = matchMedia("(prefers-color-scheme: dark)");

const systemTheme = (): string => (system.matches ? "dark" : "light");

export const theme = new Cell("");

function apply(): void {
  const name = localStorage.getItem(KEY) ?? systemTheme();
  document.documentElement.dataset.theme = name;
  theme.value = name;
}

apply();
system.addEventListener("change", apply);

export function ThemeButton(): VNode {
  const other = useCell(theme) === "dark" ? "light" : "dark";
  const label = `Use the ${other} theme`;

  function change(): void {
    // Going back to the system's theme also goes back to following it.
    if (other === systemTheme()) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, other);
    apply();
  }

  return (
    <button type="button" class="quiet icon" aria-label={label} title={label} onClick={change}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6" fill="none" stroke="currentColor" stroke-width="1.5" />
        <path d="M8 2a6 6 0 0 1 0 12z" fill="currentColor" />
      </svg>
    </button>
  );
}
