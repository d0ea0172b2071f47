"""Seeded Scheme programs that repeat a few shapes, with all that makes moving an expression unsafe.

Each program prints what its procedures do on good and bad input. Some also run on long lists with a small
stack, so that a tail call which is lost shows as an overflow.
"""

import random

PRELUDE = """\
(use-modules (srfi srfi-11) (system vm vm))
(define counter 0)
(define cell (list 1 2 3))
(define escape #f)
(define quiet #f)
(define (say x) (if (not quiet) (begin (write x) (display " "))) x)
(define (tick!) (set! counter (+ counter 1)) counter)
(define (twice x) (* 2 x))
(define (head p) (car p))
(define (other p) (cadr p))
(define-syntax inc! (syntax-rules () ((_ v) (begin (set! v (+ v 1)) v))))
(define-syntax unless-zero (syntax-rules () ((_ n e) (if (eqv? n 0) 0 e))))
(define-syntax define-one (syntax-rules () ((_ v) (define v 1))))
(define-macro (peek-k) 'k)
(define (try thunk)
  (set! counter 0)
  (set! cell (list 1 2 3))
  (let ((result (catch #t
                  (lambda () (call/cc (lambda (out) (set! escape out) (thunk))))
                  (lambda (key . rest) (if (eq? key 'deep) 'deep 'error)))))
    (write (list (if quiet (eq? result 'deep) result) counter cell))
    (newline)))
(define (try-long thunk)
  (set! quiet #t)
  (try (lambda () (call-with-stack-overflow-handler 4000 thunk (lambda () (throw 'deep)))))
  (set! quiet #f))
"""

# Names that an export would like to use, or that hide something.
NAMES = ["a", "b", "x", "item", "items", "rest", "loop", "acc", "list", "twice", "fn_0", "i", "not", "max"]
INPUTS = ["'()", "(list 4)", "(list 3 0 -2 7)", "(list 1 2 'oops 5)", "(cons 2 (cons 0 9))"]


class Generator:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        # A program with few effects gets other abstractions than one with many.
        self.effects = self.rng.choice([0.0, 0.05, 0.2, 0.4])

    def pick(self, *choices):
        return self.rng.choice(choices)

    def names(self, count, *taken):
        return self.rng.sample([name for name in NAMES if name not in taken], count)

    def effect(self, atoms):
        atom = self.pick(*atoms)
        return self.pick(
            f"(say {atom})",
            f"(say {atom})",
            "(tick!)",
            "(inc! k)",
            "(peek-k)",
            f"(unless-zero {atom} (tick!))",
            f"(begin (set! k {atom}) k)",
            f"(begin (set-car! cell {atom}) 1)",
            "(begin (if (pair? l) (set-car! l 50)) 2)",
            "(begin (if (pair? l) (set-cdr! l '())) 3)",
            f"(if (eqv? {atom} 0) (escape 'left) 1)",
            f"(call-with-values (lambda () (values {atom} 1)) +)",
        )

    def number(self, atoms, depth=2):
        """An expression over `atoms`."""
        if self.rng.random() < self.effects:
            return self.effect(atoms)
        if depth == 0 or self.rng.random() < 0.3:
            rare = ["counter", "(car cell)", "(car l)", "(quotient 6 k)", "(other cell)", "k", "1", "2"]
            return self.pick(*atoms) if self.rng.random() < 0.7 else self.pick(*rare)
        a, b = self.number(atoms, depth - 1), self.number(atoms, depth - 1)
        [name] = self.names(1, "not")
        return self.pick(
            f"(+ {a} {b})",
            f"(+ {a} {b} 1)",
            f"(- {a} {b})",
            f"(- {a})",
            f"(min {a} {b})",
            f"(if {self.test(atoms, depth - 1)} {a} {b})",
            f"(let (({name} {a})) {self.number([*atoms, name], depth - 1)})",
            f"(begin {a} {b})",
        )

    def test(self, atoms, depth=1):
        a = self.number(atoms, depth)
        return self.pick(f"(> {a} 1)", f"(not (eqv? {a} 0))", f"(odd? {a})", f"(and (pair? l) (< {a} 3))")

    def branch(self, test, yes, no):
        """One of the ways in which people write an `if`."""
        return self.pick(
            f"(if {test} {yes} {no})",
            f"(if {test}\n      {yes} ; done\n      {no})",
            f"(if (not {test}) {no} {yes})",
            f"(cond ({test} {yes}) (else {no}))",
        )

    def recursion(self, name, kind):
        """A procedure of `l` and `k` that walks over `l`, in one of several styles."""
        style = self.pick("own", "let", "inner", "letrec")
        [loop, xs, acc, h] = self.names(4, "not")
        loop, xs = (name, "l") if style == "own" else (loop, self.pick("l", xs))
        has_acc = kind in ("left", "collect")
        acc = "k" if style == "own" else acc
        variables = [xs, acc] if has_acc else [xs, "k"] if style == "own" or self.rng.random() < 0.3 else [xs]
        is_swapped = style != "own" and self.rng.random() < 0.4

        def order(pair):
            return pair[::-1] if is_swapped else pair

        def again(second="k"):
            return f"({loop} {' '.join(order([f'(cdr {xs})', second][: len(variables)]))})"

        is_named = self.rng.random() < 0.3
        item = h if is_named else self.pick(f"(car {xs})", f"(car {xs})", f"(head {xs})")
        value, test = self.number([item]), self.test([item])
        base, step = {
            "right": (self.pick("0", "k", "(tick!)", "(car cell)"), self.number([item, again()])),
            "map": (self.pick("'()", "'()", xs, "(list 0)"), f"(cons {value} {again()})"),
            "filter": ("'()", self.branch(test, f"(cons {item} {again()})", again())),
            "any": ("#f", f"(or {test} {again()})"),
            "each": (self.pick("'done", "(if #f #f)"), f"(begin {value} {again()})"),
            "left": (acc, again(self.number([item, acc]))),
            "collect": (acc, self.branch(test, again(f"(cons {value} {acc})"), again(acc))),
        }[kind]
        body = self.branch(f"(null? {xs})", base, f"(let (({h} (car {xs}))) {step})" if is_named else step)
        starts = order([self.pick("l", "l", "(append l '())", "(say l)"), self.number(["k"], 0)])
        starts = starts if len(variables) == 2 else [starts[is_swapped]]
        formals, call = " ".join(order(variables)), f"({loop} {' '.join(starts)})"
        bindings = " ".join(f"({own} {start})" for own, start in zip(order(variables), starts, strict=True))
        return {
            "own": body,
            "let": f"(let {loop} ({bindings})\n    {body})",
            "inner": f"(define ({loop} {formals})\n    {body})\n  {call}",
            "letrec": f"(letrec (({loop} (lambda ({formals}) {body}))) {call})",
        }[style]

    def counting(self):
        [i, acc] = self.names(2, "not")
        limit, step = self.pick("3", "k", "(length l)"), self.number([i])
        if self.rng.random() < 0.5:
            return f"(do (({i} 0 (+ {i} 1))) ((or (> {i} 5000) (>= {i} {limit}))) {step})"
        return f"(do (({i} 4 (- {i} 1)) ({acc} '() (cons {step} {acc}))) ((< {i} 0) {acc}))"

    def shape(self, depth=3):
        """An expression with holes: `$` for a number, `%` for one under a variable `v`, `&` for an object."""
        if depth == 0:
            return self.pick("$", "$", "$", "7", "(tick!)", "(car cell)")
        a, b, c = (self.shape(self.rng.randrange(depth)) for _ in range(3))
        return self.pick(
            f"(+ {a} (* 3 {b}) {c})",
            f"(if (pair? l) {a} {b})",
            f"(if (> {a} 1) {b} {c})",
            f"(or (and (> {a} 0) {b}) {c})",
            f"(begin (say 'at) {a} {b})",
            f"(let ((v {a})) (+ v % {b}))",
            f"(let* ((v {a}) (w (say v))) (when (> w 0) (say %)) {b})",
            f"(apply + (map (lambda (v) (+ % {a})) '(1 2)))",
            f"(case {a} ((1 2) {b}) ((0) 5) (else {c}))",
            f"(cond ((memv {a} '(1 3)) => car) (else {b}))",
            f"(length `(1 ,{a} ,@(list {b})))",
            f"(let-values (((v w) (values {a} 2))) (+ w %))",
            f"(let () (define-one v) (+ v {a}))",
            "(if (eq? & &) 1 0)",
        )

    def trap(self):
        """A shape with holes `^` that would give something else if they were evaluated first."""
        return self.pick(
            "(begin (tick!) (set-car! cell 9) (say 'set) (+ 1 2 ^))",
            "(begin (car l) (length cell) (+ 1 2 ^))",
            "(car (map (lambda (v) (list v (tick!) (set-car! cell 7) ^)) (list 1 ^)))",
        )

    def filled(self, shape):
        same, fresh = self.number(["k"], 1), self.pick("(list k)", "cell", "(cons 1 k)")
        touchy = self.pick(
            "counter", "(car cell)", "(- (car cell))", "(say k)", "(tick!)", "(car l)", "k", "5"
        )
        holes = {
            "^": lambda: touchy,
            "$": lambda: same if self.rng.random() < 0.4 else self.number(["k"], 1),
            "%": lambda: self.number(["v"], 1),
            "&": lambda: fresh,
        }
        return "".join(holes[c]() if c in holes else c for c in shape)

    def program(self):
        kinds = self.rng.sample(["right", "map", "filter", "any", "each", "left", "collect", "count"], 3)
        shapes = [self.shape(), self.shape(), self.shape(), self.trap(), self.trap()]
        definitions, calls = [], []
        for number in range(44):
            name, kind = f"p{number}", self.pick(*kinds, *kinds, *shapes)
            if kind in shapes:
                body = self.filled(kind)
            else:
                body = self.counting() if kind == "count" else self.recursion(name, kind)
            definitions.append(f";; Procedure {number}.\n(define ({name} l k)\n  {body})\n")
            calls += [f"(try (lambda () ({name} {items} {k})))" for items in INPUTS for k in (0, 2)]
            if kind in ("any", "each", "left", "collect", "count"):
                calls.append(f"(try-long (lambda () ({name} (make-list 3000 1) 2)))")
        return "\n".join([PRELUDE, *definitions, *calls, ""])


def program(seed):
    return Generator(seed).program()
