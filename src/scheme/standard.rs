//! The names that Scheme itself defines, and what is known of each.

use std::sync::LazyLock;

use crate::strict::{Effect, Global, Path};
use crate::term::Map;

/// The keywords that an export may write where the original did not have them, and the others that are read.
const WRITTEN_KEYWORDS: &str = "define lambda if cond else and or begin let let* letrec";
const KEYWORDS: &str =
    "case => when unless do letrec* let-values let*-values set! quote quasiquote unquote unquote-splicing";

/// The other keywords of R7RS, R6RS and Guile that are common. A form of theirs is kept whole.
const OTHER_KEYWORDS: &str = "case-lambda case-lambda* lambda* define* define*-public define-values define-record-type \
    define-syntax let-syntax letrec-syntax syntax-rules syntax-case syntax quasisyntax with-syntax parameterize guard \
    delay delay-force cons-stream fluid-let cond-expand include include-ci receive assert";

/// Procedures of R7RS that neither write nor make a new object.
const COMPUTING: &str = "* + - / < <= = > >= abs acos asin atan boolean=? boolean? bytevector-length bytevector-u8-ref \
    bytevector? ceiling char->integer char-alphabetic? char-ci<=? char-ci<? char-ci=? char-ci>=? char-ci>? char-downcase \
    char-foldcase char-lower-case? char-numeric? char-upcase char-upper-case? char-whitespace? char<=? char<? char=? \
    char>=? char>? char? complex? cos denominator digit-value eof-object eof-object? eq? equal? eqv? even? exact \
    exact->inexact exact-integer? exact? exp expt finite? floor floor-quotient floor-remainder gcd imag-part inexact \
    inexact->exact inexact? infinite? input-port? integer->char integer? lcm length list-ref list-tail list? log \
    magnitude make-polar make-rectangular angle max memq memv assq assv min modulo nan? negative? not null? number? \
    numerator odd? output-port? pair? port? positive? procedure? quotient rational? rationalize real-part real? \
    remainder round sin sqrt square string->number string->symbol string-ci<=? string-ci<? string-ci=? string-ci>=? \
    string-ci>? string-length string-ref string<=? string<? string=? string>=? string>? string? symbol=? symbol? tan \
    truncate truncate-quotient truncate-remainder vector-length vector-ref vector? zero?";

/// Procedures of R7RS that do not write, and may make a new object.
const ALLOCATING: &str = "append bytevector bytevector-append bytevector-copy cons list list->string list->vector \
    list-copy make-bytevector make-list make-string make-vector number->string reverse string string->list \
    string->utf8 string->vector string-append string-copy string-downcase string-foldcase string-upcase substring \
    symbol->string utf8->string vector vector->list vector->string vector-append vector-copy";

/// The other procedures of R7RS. They write, call their arguments, or return several values.
const WRITING: &str = "apply assoc member bytevector-copy! bytevector-u8-set! call-with-current-continuation call/cc \
    call-with-input-file call-with-output-file call-with-port call-with-values char-ready? close-input-port \
    close-output-port close-port command-line current-error-port current-input-port current-jiffy current-output-port \
    current-second delete-file display dynamic-wind emergency-exit environment error error-object-irritants \
    error-object-message error-object? eval exact-integer-sqrt exit features file-error? file-exists? floor/ \
    flush-output-port for-each force get-environment-variable get-environment-variables get-output-bytevector \
    get-output-string input-port-open? interaction-environment jiffies-per-second list-set! load make-parameter \
    make-promise map newline open-binary-input-file open-binary-output-file open-input-bytevector open-input-file \
    open-input-string open-output-bytevector open-output-file open-output-string output-port-open? peek-char peek-u8 \
    promise? raise raise-continuable read read-bytevector read-bytevector! read-char read-error? read-line read-string \
    read-u8 set-car! set-cdr! string-copy! string-fill! string-for-each string-map string-set! textual-port? \
    binary-port? truncate/ u8-ready? values vector-copy! vector-fill! vector-for-each vector-map vector-set! \
    with-exception-handler with-input-from-file with-output-to-file write write-bytevector write-char write-shared \
    write-simple write-string write-u8";

/// Procedures that most implementations add, and that neither write nor make a new object.
const COMMON_COMPUTING: &str = "1+ 1- -1+ add1 sub1 logand logior logxor lognot logbit? logcount ash arithmetic-shift \
    bitwise-and bitwise-ior bitwise-xor bitwise-not integer-length last-pair string-null? null-list? keyword? \
    fx+ fx- fx* fx=? fx<? fx>? fx<=? fx>=? fxzero? div mod";

/// The other procedures of SRFI 1, and the commonest of R6RS, SRFI 13 and Guile. All that is known is that they are no macros.
const COMMON: &str = "cons* xcons iota list-tabulate first second third fourth fifth last take drop take-right \
    drop-right take! drop-right! split-at concatenate append! reverse! append-reverse append-reverse! zip count fold \
    fold-right fold-left reduce reduce-right unfold unfold-right pair-fold pair-for-each append-map append-map! map! \
    map-in-order filter-map filter filter! partition remove remove! find find-tail take-while drop-while span break any \
    every list-index delete delete! delq delq! delete-duplicates alist-cons alist-copy alist-delete lset-adjoin \
    lset-union lset-intersection lset-difference exists for-all memp assp remp remq remv sort sort! list-sort acons \
    assq-ref assv-ref assoc-ref assq-set! assoc-set! list-head format simple-format force-output gensym random \
    string-index string-rindex string-contains string-join string-split string-concatenate string-prefix? \
    string-suffix? string-pad string-pad-right string-trim string-trim-right string-trim-both string-take string-drop \
    symbol-append make-hash-table hash-ref hash-set! hashq-ref hashq-set! hashv-ref hashv-set! hash-remove! hash-fold \
    hash-for-each hash-table-ref hash-table-ref/default hash-table-set! hashtable-ref hashtable-set! \
    call-with-input-string call-with-output-string with-output-to-string throw catch scm-error assertion-violation";

/// The forms that only name things for other modules. They run no code, and assign nothing.
const DECLARATIONS: &str = "import export use-modules define-module re-export export-syntax provide declare";

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|other| other == name)
}

pub(super) fn is_keyword(name: &str) -> bool {
    is_among(WRITTEN_KEYWORDS, name) || is_among(KEYWORDS, name)
}

pub(super) fn keywords_of_exports() -> impl Iterator<Item = &'static str> {
    WRITTEN_KEYWORDS.split(' ')
}

pub(super) fn is_other_keyword(name: &str) -> bool {
    is_among(OTHER_KEYWORDS, name)
}

pub(super) fn is_declaration(name: &str) -> bool {
    is_among(DECLARATIONS, name)
}

/// Every procedure that needs no definition, by name.
pub(super) static PROCEDURES: LazyLock<Map<String, Global>> = LazyLock::new(|| {
    let primitive = |call| Global { call, is_primitive: true, ..Global::CONSTANT };
    // One that is not in the standard may be unbound, so even reading it can fail.
    let groups = [
        (COMPUTING, primitive(Effect::COMPUTES)),
        (ALLOCATING, primitive(Effect::ALLOCATES)),
        (WRITING, Global::CONSTANT),
        (COMMON_COMPUTING, Global { read: Effect::COMPUTES, ..primitive(Effect::COMPUTES) }),
        (COMMON, Global::UNKNOWN),
    ];
    let named =
        |(names, global): (&'static str, Global)| names.split(' ').map(move |name| (name.to_owned(), global));
    let mut all: Map<_, _> = groups.into_iter().flat_map(named).collect();
    // `car`, `cdr` and all their compositions up to `cddddr`. The last letter is the first step.
    let mut paths = vec![(String::new(), Path::EMPTY)];
    for _ in 0..4 {
        let steps = itertools::iproduct!(paths, [('a', Path::CAR), ('d', Path::CDR)]);
        paths = steps
            .filter_map(|((letters, path), (letter, step))| {
                Some((format!("{letter}{letters}"), path.then(step)?))
            })
            .collect();
        for (letters, path) in &paths {
            all.insert(format!("c{letters}r"), Global { path: Some(*path), ..primitive(Effect::COMPUTES) });
        }
    }
    all
});
