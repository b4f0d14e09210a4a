// The sign-in form, shown when the service needs a token.
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Field, Form } from "../forms/form.js";
import { useTitle } from "../parts/layout.js";
import { connect } from "../service/live.js";
import { forgetToken, keepToken } from "../service/token.js";

export function SignIn(): VNode {
  const [text, setText] = useState("");
  const [isRemembered, setRemembered] = useState(false);
  const input = useRef<HTMLInputElement>(null);
  useTitle("Sign in");
  useLayoutEffect(() => input.current?.focus(), []);

  async function signIn(): Promise<void> {
    // Anything else cannot be sent in a header, and would look like a lost connection.
    if (/^[!-~]+$/.test(text.trim())) {
      keepToken(text.trim(), isRemembered ? "browser" : "tab");
      if (await connect()) return;
    }
    forgetToken();
    throw new Error("That is not one of this service's tokens.");
  }

  return (
    <main class="sign-in">
      <h1 class="brand">
        <img src="dashboard/icon.svg" alt="" width={28} height={28} />
        Stepwell
      </h1>
      <div class="card padded">
        <Form verb="Sign in" onSubmit={signIn}>
          <Field label="Token" hint="The service's --token. Its read token lets you look only.">
            {(control) => (
              <input
                {...control}
                ref={input}
                type="password"
                autocomplete="current-password"
                required
                value={text}
                onInput={(event) => setText(event.currentTarget.value)}
              />
            )}
          </Field>
          <label class="check">
            <input type="checkbox" checked={isRemembered} onChange={() => setRemembered(!isRemembered)} />
            Remember it in this browser
          </label>
        </Form>
      </div>
    </main>
  );
}
