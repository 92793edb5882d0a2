// Reads and writes local storage, which a browser may refuse altogether.

/**
 * Returns a stored value, or null if there is none or storage is refused.
 * @param {string} key
 */
export function readStored(key) {
  try {
    return localStorage.getItem(key);
  } catch {
    return null;
  }
}

/**
 * Stores a value, if the browser allows it.
 * @param {string} key
 * @param {string} value
 */
export function writeStored(key, value) {
  try {
    localStorage.setItem(key, value);
  } catch {
    // The page works without storage, but forgets the value when it is closed.
  }
}
