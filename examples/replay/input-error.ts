/** A fault in the user's file or flags. The message names the cause and the fix, and needs no stack. */
export class InputError extends Error {}

const LONGEST_QUOTE = 60;

/** Text from the file, with nothing left in it that a terminal would act on. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Bidi_Control}]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function quote(text: string): string {
  return `"${printable(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text)}"`;
}
