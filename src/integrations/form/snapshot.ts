// Pages disable, clear or replace controls right after a click, because a normal submission has
// read the form by then. Ours comes later, so we undo those changes while we submit.
import { controlsOf } from './challenge.js';

type Control = HTMLInputElement | HTMLButtonElement | HTMLFieldSetElement;

/** Calls `submit` with the form as it was, and with the clicked button or a copy of it. */
export type Replay = (submit: (submitter: HTMLElement | null) => void) => void;

export function snapshotOf(form: HTMLFormElement, submitter: HTMLElement | null): Replay {
  const controls = controlsOf(form) as Control[];
  const enabled = controls.filter(({ disabled }) => !disabled);
  const passwords = controls
    .filter((control): control is HTMLInputElement => control.type === 'password')
    .map((input) => ({ input, value: input.value }));
  const copy = submitter?.cloneNode() as HTMLElement | undefined;

  return (submit) => {
    const disabled = enabled.filter((control) => control.disabled);
    const cleared = passwords.filter(({ input }) => !input.value);
    const isReplaced = submitter && (submitter as Control).form !== form;
    for (const control of disabled) control.disabled = false;
    for (const { input, value } of cleared) input.value = value;
    if (isReplaced) form.append(copy!);
    try {
      submit(isReplaced ? copy! : submitter);
    } finally {
      for (const control of disabled) control.disabled = true;
      for (const { input } of cleared) input.value = '';
      copy?.remove();
    }
  };
}
