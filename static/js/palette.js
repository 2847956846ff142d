// spinlab/plots/palette.py, for the browser. A test keeps the two the same.

export const LIGHT = {"page": "#F2F4F7", "surface": "#FFFFFF", "ink": "#1B2330", "muted": "#566072", "grid": "#E3E7ED", "accent": "#0072B2"};
export const DARK = {"page": "#11151C", "surface": "#1B212B", "ink": "#E9EDF3", "muted": "#A5AFBF", "grid": "#303947", "accent": "#56B4E9"};
export const FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Helvetica Neue', 'DejaVu Sans', sans-serif";
