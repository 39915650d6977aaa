/** One line, without the characters that drive a terminal, reverse the text, or break an XML file. */
export function plainText(text: string): string {
  return text
    .replace(/[\t\n\r]/g, " ")
    .replace(/[\u061c\u200e\u200f]/g, "") // Ordinary in Hebrew and Arabic, and invisible.
    .replace(/[\p{Cc}\p{Cs}\p{Bidi_Control}\ufffe\uffff]/gu, "\ufffd");
}
