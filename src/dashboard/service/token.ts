// Stores the bearer token, for this tab or for the browser.
import { Cell } from "../cell.js";

// Two services may be mounted under one origin, each with a token of its own.
const KEY = `stepwell token ${location.pathname}`;

export const token = new Cell<string | undefined>(
  sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY) ?? undefined,
);

export function keepToken(value: string, lifetime: "tab" | "browser"): void {
  forgetToken();
  (lifetime === "tab" ? sessionStorage : localStorage).setItem(KEY, value);
  token.value = value;
}

export function forgetToken(): void {
  sessionStorage.removeItem(KEY);
  localStorage.removeItem(KEY);
  token.value = undefined;
}
