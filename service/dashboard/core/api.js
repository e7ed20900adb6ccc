// Calls to the service. Addresses are relative, so the dashboard also works under a proxy's path.

const KEY_ITEM = "dsl-smc.api-key";

/** What the service last said of our key: `needs_key`, `key_name` and `role`. */
export const access = {};

export class ApiError extends Error {
  constructor(status, detail, fields = []) {
    super(detail);
    this.status = status;
    this.fields = fields;
  }
}

export function forgetKey() {
  sessionStorage.removeItem(KEY_ITEM);
  localStorage.removeItem(KEY_ITEM);
}

export function keepKey(key, beyondThisTab) {
  forgetKey();
  (beyondThisTab ? localStorage : sessionStorage).setItem(KEY_ITEM, key);
}

export async function checkAccess() {
  Object.assign(access, await get("access"));
}

export const path = (...parts) => `v1/${parts.map(encodeURIComponent).join("/")}`;

export function withQuery(target, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value != null && value !== "")
      .map((value) => [name, value]),
  );
  return pairs.length ? `${target}?${new URLSearchParams(pairs)}` : target;
}

async function request(method, target, { query, json, body } = {}) {
  const key = sessionStorage.getItem(KEY_ITEM) ?? localStorage.getItem(KEY_ITEM);
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  if (json) headers["Content-Type"] = "application/json";
  if (body instanceof Blob) headers["Content-Type"] = "application/octet-stream";
  let response;
  try {
    response = await fetch(withQuery(target, query), {
      method,
      headers,
      body: json ? JSON.stringify(json) : body,
    });
  } catch {
    throw new ApiError(0, "The service does not answer.");
  }
  if (response.ok) return response;
  if (response.status === 401 && target !== "access") dispatchEvent(new Event("keyrefused"));
  const problem = await response.json().catch(() => ({}));
  const fields = (problem.errors ?? []).map((error) => error.field);
  throw new ApiError(response.status, problem.detail ?? `The service answered ${response.status}.`, fields);
}

export async function send(method, target, options) {
  const response = await request(method, target, options);
  return response.status === 204 ? null : response.json();
}

export const get = (target, query) => send("GET", target, { query });

const catalogues = new Map();

/** `profiles`, `cables` or `algorithms`, which do not change while the service runs. */
export async function catalogue(name) {
  if (!catalogues.has(name)) catalogues.set(name, await get(path(name)));
  return catalogues.get(name);
}

/** A plain link could not carry the API key. Returns what an export warns of. */
export async function download(target, query, fallbackName) {
  const response = await request("GET", target, { query });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"))?.[1] ?? fallbackName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  return JSON.parse(response.headers.get("Export-Warnings") ?? "[]");
}
