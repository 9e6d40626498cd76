// Finds parts of the page, and unpacks what is embedded in it.

/**
 * The part that the page's markup is known to hold.
 * @template {Element} T
 * @param {ParentNode} parent @param {string} selector @param {new () => T} kind
 */
export function part(parent, selector, kind) {
  const found = parent.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`the page lacks ${selector}`);
  return found;
}

/** @param {string} base64 */
export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}
