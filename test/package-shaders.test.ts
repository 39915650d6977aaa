import { expect, test } from "vitest";
import { minifyWgsl } from "../scripts/minify-wgsl.mjs";

test.each([
  [
    "members and other functions keep their names",
    "fn f(size: u32) { g(shape.size, size); }",
    "fn f(a:u32){g(shape.size,a);}",
  ],
  [
    "a local may take the name of the block that it reads",
    "fn f() { let y = y(0u); g(y); }",
    "fn f(){let a=y(0u);g(a);}",
  ],
  ["a new name hides nothing outside", "fn f(low: f32) { g(a(0u), b, low); }", "fn f(c:f32){g(a(0u),b,c);}"],
  ["a scope ends at its brace", "fn f() { { let w = 1; } w(); }", "fn f(){{let a=1;}w();}"],
  [
    "a loop's variable ends with it",
    "fn f() { for (var n = 0; n < 2; n++) { if n > 0 {} g(n); } n(); }",
    "fn f(){for(var a=0;a<2;a++){if a>0{}g(a);}n();}",
  ],
  ["an inner name hides an outer", "fn f(v: f32) { { let v = v; g(v); } g(v); }", "fn f(a:f32){{let b=a;g(b);}g(a);}"],
  [
    "an attribute is not its parameter",
    "fn f(@builtin(position) position: vec4f) {}",
    "fn f(@builtin(position)a:vec4f){}",
  ],
  [
    "operators stay apart",
    "var<private> v: array<f32, 2> = x - -1e-3; // why",
    "var<private>v:array<f32,2> =x- -1e-3;",
  ],
])("%s", (_, source, minified) => expect(minifyWgsl(source)).toBe(minified));
