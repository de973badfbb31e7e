// Fills memory that is handed out uninitialised with NaN, so any sample that a call leaves unwritten fails its test.
const { allocUnsafeSlow } = Buffer;
Buffer.allocUnsafeSlow = (size) => allocUnsafeSlow(size).fill(0xff);
