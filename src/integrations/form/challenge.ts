// The first request: the form's fields, posted with makwa=challenge.
export const FIELD = 'makwa';
/** A server that will not hash sets this header to `required` on the challenge. */
const ANSWER_HEADER = 'makwa-answer';
const TIMEOUT_MS = 10_000;

export interface Submission {
  readonly form: HTMLFormElement;
  readonly submitter: HTMLElement | null;
  /** What `typedValues` returned when the user submitted the form. */
  readonly typed: string;
}

/** Reads through the prototype, because a field named "elements" hides the form's property. */
export const controlsOf = (form: HTMLFormElement): Element[] => [
  ...(Reflect.get(HTMLFormElement.prototype, 'elements', form) as HTMLFormControlsCollection),
];

const inputsOf = (form: HTMLFormElement): HTMLInputElement[] =>
  controlsOf(form).filter((element) => element instanceof HTMLInputElement);

/** The names and passwords that an answer may depend on. Pages change hidden fields as they submit. */
export const typedInputsOf = (form: HTMLFormElement): HTMLInputElement[] =>
  inputsOf(form).filter(({ type }) => ['password', 'text', 'email', 'tel'].includes(type));

export const typedValues = (form: HTMLFormElement): string =>
  JSON.stringify(typedInputsOf(form).map(({ value }) => value));

/** A template that is given a boolean writes "false". */
const isOff = (element: Element | null): boolean =>
  /^(off|false)$/i.test(element?.getAttribute('data-makwa') ?? '');

export const isMarked = (form: HTMLFormElement | null): boolean =>
  !!form?.hasAttribute('data-makwa') && !isOff(form);

/** Reads attributes, because a field named "action" or "method" hides the form's property. */
const settingOf = ({ form, submitter }: Omit<Submission, 'typed'>, name: string): string =>
  submitter?.getAttribute(`form${name}`) ?? form.getAttribute(name) ?? '';

export function wantsRelief(form: HTMLFormElement, submitter: HTMLElement | null): boolean {
  const passwords = inputsOf(form).filter(({ type }) => type === 'password');
  return (
    isMarked(form) &&
    !isOff(submitter) &&
    settingOf({ form, submitter }, 'method').toLowerCase() !== 'dialog' &&
    // A "show password" button may have turned the only password field into a text field.
    (passwords.length === 0 || passwords.some(({ value }) => value))
  );
}

function urlOf(submission: Submission): string {
  const { form, submitter } = submission;
  const url = [submitter, form]
    .map((element) => element?.getAttribute('data-makwa'))
    .find((value) => value && !/^(on|true)$/i.test(value)); // JSX writes "true" for an attribute with no value.
  if (url) return url;
  if (settingOf(submission, 'method').toLowerCase() === 'post') {
    return settingOf(submission, 'action') || document.URL;
  }
  throw new Error('the form needs method="post", or a URL in data-makwa');
}

function bodyOf(submission: Submission): FormData | URLSearchParams {
  const { form, submitter } = submission;
  // fetch() always sends UTF-8. An answer for other bytes would make a correct password fail.
  const charset = form.getAttribute('accept-charset') || document.characterSet;
  if (!/^utf-?8/i.test(charset) && /[^ -~]/.test(submission.typed)) {
    throw new Error('the form is not sent in UTF-8');
  }
  const isMultipart = settingOf(submission, 'enctype').toLowerCase() === 'multipart/form-data';
  const body = isMultipart ? new FormData() : new URLSearchParams();
  for (const [name, value] of new FormData(form, submitter)) {
    // A file is not uploaded twice.
    if (typeof value === 'string') body.append(name, value);
  }
  body.set(FIELD, 'challenge');
  return body;
}

export async function fetchChallenge(
  submission: Submission,
  signal: AbortSignal,
): Promise<{ challenge: string; isRequired: boolean }> {
  const request = new AbortController();
  signal.addEventListener('abort', () => request.abort());
  const timer = setTimeout(
    () => request.abort(new Error('the request for a challenge timed out')),
    TIMEOUT_MS,
  );
  try {
    const response = await fetch(urlOf(submission), {
      method: 'POST',
      body: bodyOf(submission),
      redirect: 'manual', // A redirect could send the password somewhere else.
      signal: request.signal,
    });
    if (!response.ok) {
      // A browser shows a redirect as status 0.
      const reply = response.status ? `status ${response.status}` : 'a redirect';
      throw new Error(`the request for a challenge got ${reply}`);
    }
    const challenge = (await response.text()).trim();
    return { challenge, isRequired: response.headers.get(ANSWER_HEADER) === 'required' };
  } finally {
    clearTimeout(timer);
  }
}
