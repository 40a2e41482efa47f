// Talks to postkws.
import { T } from "./texts.js";

export class Away extends Error {}
export const limits = { uploadBytes: Infinity };

export function queryOf(fields) {
  const pairs = Object.entries(fields).flatMap(([name, value]) => [value].flat().map((one) => [name, one]));
  return new URLSearchParams(pairs.filter(([, value]) => value !== "" && value !== undefined && value !== null));
}

export async function request(route, fields = {}, options = {}) {
  const response = await fetch(`api/${route}?${queryOf(fields)}`, options).catch(() => null);
  if (!response || response.status === 403) throw new Away(T.away); // a new start has a new secret
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

export const get = async (route, fields) => (await request(route, fields)).json();

export async function post(route, fields, body = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return (await request(route, fields, options)).json();
}

export async function upload(file) {
  if (file.size > limits.uploadBytes) throw new Error(T.tooLarge(limits.uploadBytes));
  const response = await request("upload", { name: file.name }, { method: "POST", body: file });
  return (await response.json()).upload;
}
