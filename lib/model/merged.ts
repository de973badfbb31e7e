/**
 * `{ ...base, ...fields }`, for code that runs for every chunk or small call. A literal that begins with a spread and
 * then gains a field is several times as slow to make, and gets a new hidden class each time.
 */
export function merged<Base extends object, Fields extends object>(
  base: Base,
  fields: Fields,
): Base & Fields {
  return Object.assign({}, base, fields);
}
