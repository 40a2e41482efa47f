// The address after # says what is shown, so that Back and reloading work: #/COLLECTION/PAGE?QUERY
import { queryOf } from "./server.js";

export const linkTo = (key, page, fields = {}) => `#/${key}/${page}?${queryOf(fields)}`;

export function here() {
  const [path, query] = location.hash.split(/\?(.*)/);
  const [, key = "", page = ""] = path.split("/");
  return { key, page, query: new URLSearchParams(query) };
}

export const refresh = () => dispatchEvent(new Event("hashchange"));

export function go(key, page, fields) {
  if (location.hash === linkTo(key, page, fields)) refresh();
  else location.hash = linkTo(key, page, fields);
}
