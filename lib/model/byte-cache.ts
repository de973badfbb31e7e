/** Keeps the most recently used arrays, up to a total size in bytes. Callers must not change what they get. */
export class ByteCache<Value extends ArrayBufferView> {
  private static readonly ENTRY_BYTES = 512;
  private readonly entries = new Map<string, Value>();
  private bytes = 0;

  constructor(private readonly mostBytes: number) {}

  get(key: string, make: () => Value): Value {
    const kept = this.entries.get(key);
    const value = kept ?? make();
    this.entries.delete(key);
    this.entries.set(key, value);
    if (kept) return kept;
    this.bytes += value.byteLength + ByteCache.ENTRY_BYTES;
    for (const [oldKey, old] of this.entries) {
      if (this.bytes <= this.mostBytes) break;
      this.entries.delete(oldKey);
      this.bytes -= old.byteLength + ByteCache.ENTRY_BYTES;
    }
    return value;
  }
}
