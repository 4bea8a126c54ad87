// The page's script. Without it the form still works, and a Durable Object does the squaring.
import { MakwaError, solve } from 'makwa/solver';

const form = document.querySelector('form')!;
const progress = document.querySelector('progress')!;
const status = document.querySelector<HTMLElement>('#status')!;

function show(text: string, kind: 'busy' | 'done' | 'error'): void {
  status.textContent = text;
  status.className = kind;
  progress.hidden = kind !== 'busy';
  form.ariaBusy = `${kind === 'busy'}`;
}

async function post(url: string, fields: Record<string, string>): Promise<string> {
  const response = await fetch(url, { method: 'POST', body: new URLSearchParams(fields) }).catch(
    () => {
      throw new Error('The server cannot be reached. Check your connection.');
    },
  );
  if (!response.ok) throw new Error(await response.text());
  return response.text();
}

async function submit(url: string): Promise<string> {
  const fields = Object.fromEntries(new FormData(form)) as Record<string, string>;
  const challenge = await post(`${url}/challenge`, fields);
  const answer = await solve(challenge, {
    onProgress: (share) => progress.setAttribute('value', `${share}`),
  });
  return post(url, { ...fields, answer });
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  if (form.ariaBusy === 'true') return;
  progress.removeAttribute('value');
  show('Your browser is securing the password…', 'busy');
  try {
    show(await submit((event.submitter as HTMLButtonElement).formAction), 'done');
  } catch (error) {
    const { message } = error as Error;
    show(
      error instanceof MakwaError ? `This browser could not do its part: ${message}.` : message,
      'error',
    );
  }
});
