// A submit handler may read its framework's copy of the text, which a snapshot cannot restore. So
// edits are refused during the wait, or a sign-up could store a password that was never submitted.
import { typedInputsOf } from './challenge.js';

export function refuseEdits(form: HTMLFormElement, signal: AbortSignal): void {
  const options = { signal, capture: true };
  form.addEventListener('beforeinput', (event) => event.preventDefault(), options);

  // An input method or a password manager cannot be prevented, so its edit is undone before the
  // page hears of it.
  for (const input of typedInputsOf(form)) {
    const submitted = input.value;
    function undo(event: Event): void {
      if (event.target !== input || input.value === submitted) return;
      event.stopImmediatePropagation();
      input.value = submitted;
    }
    for (const type of ['input', 'change']) addEventListener(type, undo, options);
  }
}
