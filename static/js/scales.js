// How a slider's values are spread along its track. A range is { low, high, scale, isOpenEnded }.

const NOTCHES = 200;
const rounded = (value, digits) => Number(value.toPrecision(digits));
const decimals = (span) => (span > 0 ? Math.min(20, Math.max(0, Math.ceil(Math.log10(NOTCHES / span)))) : 0);

// From a share of the track to a value that is short enough to read.
const SCALES = {
  whole: (share, low, high) => Math.round(low + share * (high - low)),
  linear: (share, low, high) => Number((low + share * (high - low)).toFixed(decimals(high - low))),
  square: (share, low, high) => Number(rounded(low + share * share * (high - low), 3).toFixed(share > 0.1 ? 1 : 3)),
  log: (share, low, high) => rounded(low * (high / low) ** share, 2),
};

export const notches = ({ low, high, scale }) => (scale === "whole" ? high - low : NOTCHES);

export function valueAt(range, notch) {
  const share = notch / notches(range);
  return range.isOpenEnded && share > 0.97 ? Infinity : SCALES[range.scale](share, range.low, range.high);
}

export function notchOf(range, value) {
  let notch = 0;
  while (notch < notches(range) && valueAt(range, notch) < value) notch++;
  return notch;
}
