;;; Calls the procedures of some Scheme files on seeded random arguments, and prints what they do.
;;;
;;; Usage: guile --no-auto-compile trial.scm FOLDER PLAN, in an empty working directory. PLAN is a file with one list
;;; (FILE NAME ...) for each file in FOLDER. The NAMEs are the procedures to try. `real_scheme.py` runs this on the
;;; originals and on their export, and compares the lines. Their fields are separated by tabs:
;;;
;;;   recursive FILE NAME                     this definition has a recursion
;;;   call FILE ENDING WHAT-HAPPENED REACHED  REACHED has each definition that called a learned procedure, as FILE:NAME

(use-modules (srfi srfi-1) (ice-9 match) (ice-9 receive) (system vm vm))

(define r6rs (resolve-interface '(rnrs)))

;; How often a changed procedure is called, any other of its file, and one that a call has returned.
(define tries 600)
(define tries-of-others 25)
(define tries-of-results 5)
;; A call is `endless` after this many microseconds or words of stack, and `slow` after a tenth of that time.
(define time-limit 100000)
(define stack-limit 20000)
;; Loading a form may take this many times as much.
(define loading-factor 9)
;; After this many such calls, a procedure is not called again.
(define most-endless 3)

(define report (current-output-port))
(define (say . fields)
  (display (string-join (map (lambda (field) (format #f "~a" field)) fields) "\t") report)
  (newline report)
  (force-output report))

;;; Reading

(define (read-all path)
  (call-with-input-file path
    (lambda (port)
      (let loop ((forms '()))
        (match (catch #t (lambda () (read port)) (lambda _ the-eof-object))
          ((? eof-object?) (reverse forms))
          ((or ('begin . inner) ('library _ _ . inner)) (loop (append-reverse inner forms)))
          (form (loop (cons form forms))))))
    #:encoding "ISO-8859-1"))

(define (defined-name form)
  (match form
    (((? symbol? keyword) (or ((? symbol? name) . _) (? symbol? name)) . _)
     (and (string-prefix? "def" (symbol->string keyword)) name))
    (_ #f)))

(define (any-part? test? form)
  (or (test? form)
      (match form
        (('quote _) #f)
        ((first . rest) (or (any-part? test? first) (any-part? test? rest)))
        (_ #f))))

;; The name and the body of each procedure that `forms` define.
(define (procedures-of forms)
  (filter-map (match-lambda
                (((or 'define 'define-public) (name . _) . body) (cons name body))
                (((or 'define 'define-public) name ('lambda _ . body)) (cons name body))
                (_ #f))
              forms))

;; Whether some of `procedures` name each other in a circle. Those that name none of the others cannot be in one.
(define (circle? procedures)
  (let ((callers (filter (lambda (own) (any-part? (lambda (part) (assq part procedures)) (cdr own))) procedures)))
    (and (pair? callers) (or (= (length callers) (length procedures)) (circle? callers)))))

;; Whether the definition `form` calls itself, or has a named `let` or inner procedures that do. A `do` does not count.
(define (recursive? form)
  (any-part? (match-lambda
               (('let (? symbol? name) _ . body) (circle? (list (cons name body))))
               (((or 'letrec 'letrec*) (bindings ...) . _) (circle? (filter pair? bindings)))
               ((forms ...) (circle? (procedures-of forms)))
               (_ #f))
             (list form)))

(define (learned? name)
  (and (symbol? name) (string-prefix? "fn_" (symbol->string name))))

(define (own-names forms)
  (remove learned? (filter-map defined-name forms)))

(define reached '())

;; `form`, in which each call of a learned procedure first adds `place` to `reached`.
(define (watched form place)
  (define (note!) (set! reached (lset-adjoin eq? reached place)))
  (let walk ((form form))
    (match form
      (('define ((? learned?) . _) . _) form)
      (((? learned? name) operands ...) `(begin ((quote ,note!)) (,name ,@(map walk operands))))
      ((first . rest) (cons (walk first) (walk rest)))
      (_ form))))

;;; Running

;; Random arguments must not get to the files, the processes, the clock or the network.
(define (close-the-world!)
  (define (refuse! module name) (module-set! module name (lambda _ (error "refused" name))))
  (refuse! (resolve-module '(ice-9 popen)) 'piped-process)
  (for-each (lambda (name) (refuse! the-root-module name))
            '(system system* primitive-fork execl execle execlp kill exit primitive-exit sleep usleep select alarm
              socket socketpair gethost getaddrinfo getpass open open-file open-fdes opendir mkstemp mkstemp! tmpnam
              tmpfile mkdir rmdir delete-file rename-file copy-file truncate-file link symlink chmod chown chdir
              stat lstat getpid current-time gettimeofday times get-internal-real-time get-internal-run-time)))

;; Returns how `thunk` ends, and its values. It may take `factor` times the time and the stack of a call.
(define (attempt thunk factor)
  (define is-running #t)
  (define (give-up . _) (if is-running (abort-to-prompt 'endless)))
  (define (values-or-false)
    (catch #t
      (lambda ()
        (call-with-values (lambda () (call-with-stack-overflow-handler (* factor stack-limit) thunk give-up)) list))
      (lambda _ #f)))
  (sigaction SIGVTALRM give-up)
  ;; A primitive that never ends cannot be left. This timer then ends the process.
  (setitimer ITIMER_PROF 0 0 (+ factor 1) 0)
  ;; A collection would make any call slow.
  (gc-disable)
  (setitimer ITIMER_VIRTUAL 0 0 0 (* factor time-limit))
  (let* ((result (call-with-prompt 'endless (lambda () (with-continuation-barrier values-or-false)) (const 'endless)))
         (left (begin (set! is-running #f) (cdadr (setitimer ITIMER_VIRTUAL 0 0 0 0)))))
    (gc-enable)
    (cond ((eq? result 'endless) (values 'endless '()))
          ((< left (* 9/10 factor time-limit)) (values 'slow '()))
          (result (values 'returns result))
          (else (values 'fails '())))))

;; The definitions in the table `others` that `forms` need: the macros, then the procedures, then the variables.
(define (needed forms others)
  (define (rank definition)
    (cond ((pair? (procedures-of (list definition))) 1)
          ((eq? (car definition) 'define) 2)
          (else 0)))
  (define (add form found)
    (cond ((pair? form) (add (cdr form) (add (car form) found)))
          ((and (symbol? form) (not (module-variable the-root-module form)) (hashq-ref others form))
           => (lambda (definition)
                (hashq-remove! others form)
                (cons definition (add definition found))))
          (else found)))
  (for-each (lambda (name) (hashq-remove! others name)) (cons 'require (own-names forms)))
  (stable-sort (reverse (add forms '())) (lambda (a b) (< (rank a) (rank b)))))

;; A module that has evaluated the `forms` of `file`, after what those need of `others`.
(define (loaded file forms others)
  (define module (make-fresh-user-module))
  (define (evaluate form)
    (match form
      (('define-module _ . options)
       (save-module-excursion
        (lambda () (false-if-exception (set! module (primitive-eval `(define-module (trial) ,@options)))))))
      ;; Only the standard's libraries are imported. The others are among the files.
      (('import . _) (module-use! module r6rs))
      (_ (receive (ending _)
             (attempt (lambda () (with-output-to-string (lambda () (eval form module)))) loading-factor)
           (if (eq? ending 'endless) (say 'call file 'slow 'loading ""))))))
  (module-define! module 'require (const #t))
  (for-each evaluate (if (assq 'define-module (filter pair? forms)) forms (append (needed forms others) forms)))
  (for-each (lambda (name) (module-define! module name (const 0))) '(hashq hashv object-address))
  ;; The expander has used up a number of fresh names that depends on the text.
  (let ((count 0))
    (module-define! module 'gensym (lambda _ (set! count (+ count 1)) (string->symbol (format #f "g~a" count)))))
  module)

;; The start of `value`, without the addresses that its objects would print.
(define (described value)
  (define left 200)
  (let walk ((value value))
    (set! left (- left 1))
    (cond ((< left 0) '...)
          ((pair? value) (let ((first (walk (car value)))) (cons first (walk (cdr value)))))
          ((vector? value) (vector (walk (vector->list value))))
          ((record? value)
           (walk (map (lambda (i _) (struct-ref value i))
                      (iota (length (record-type-fields (struct-vtable value))))
                      (record-type-fields (struct-vtable value)))))
          ((or (number? value) (symbol? value) (char? value) (boolean? value) (null? value)) value)
          ((and (string? value) (not (string-contains value "#<")))
           (string-take value (min 500 (string-length value))))
          ((unspecified? value) 'unspecified)
          (else 'object))))

;;; Arguments

(define state (seed->random-state 1))
(define (below count) (random count state))
(define (one-of items) (list-ref items (below (length items))))
(define (several make) (list-tabulate (below 5) (lambda _ (make))))
(define (a-number) (below 7))
(define (a-symbol) (one-of '(a b c x + *)))
(define (a-string) (string-copy (one-of '("" "a" "abc" "a b,c" "12" "-3.5" "Hello, World" "x=1&y=2" "<b>*</b>\n"))))
(define (a-tree) (if (< (below 5) 2) (several a-tree) (if (zero? (below 2)) (a-number) (a-symbol))))

;; A procedure that prints its arguments, so that the order of its calls is compared too.
(define (traced procedure)
  (lambda () (lambda arguments (write (described arguments)) (apply procedure arguments))))
(define (text-of value) (object->string (described value)))

;; What the calls so far have returned. Only that leads to the data types of a file.
(define made '(()))

(define kinds
  (list a-number a-symbol a-string a-tree
        (lambda () (- (below 300) 20))
        (lambda () (/ (below 40) 8.0))
        (lambda () (zero? (below 2)))
        (lambda () (one-of (string->list "a B1,\n")))
        (lambda () (several a-number))
        (lambda () (several a-symbol))
        (lambda () (several a-string))
        (lambda () (several a-tree))
        (lambda () (several (lambda () (list (a-symbol) (a-tree)))))
        (lambda () (list-tabulate 3 (lambda _ (list-tabulate 3 (lambda _ (a-number))))))
        (lambda () (list->vector (several a-number)))
        (lambda () (open-input-string (a-string)))
        current-output-port
        (traced (lambda (first . _) first))
        (traced list)
        (traced (lambda arguments (even? (string-hash (text-of arguments)))))
        (traced (lambda (a b) (string<? (text-of a) (text-of b))))
        (lambda () (one-of made))
        (lambda () (one-of made))))

;; Kinds for the arguments of `procedure`. Mostly they are close to some among `good`, with which it has returned.
(define (next-kinds procedure good)
  (if (and (pair? good) (< (below 3) 2))
      (map (lambda (kind) (if (zero? (below 4)) (one-of kinds) kind)) (one-of good))
      (match (or (procedure-minimum-arity procedure) '(1 0 #f))
        ((required optional rest?)
         (let ((favourite (one-of kinds)))
           (list-tabulate (+ required (below (+ optional (if rest? 3 1))))
                          (lambda _ (if (zero? (below 2)) favourite (one-of kinds)))))))))

;; Calls `procedure` with arguments of the kinds `chosen`, and prints what happens. Returns how it ends, and its values.
(define (call-once file name procedure chosen)
  (define output (open-output-string))
  (parameterize ((current-output-port output) (current-error-port output))
    (let ((arguments (map-in-order (lambda (kind) (kind)) chosen)))
      (set! reached '())
      (receive (ending results) (attempt (lambda () (apply procedure arguments)) 1)
        (let* ((printed (false-if-exception (get-output-string output)))
               (facts (if (memq ending '(returns fails)) (list results arguments printed) '())))
          (say 'call file ending (object->string (cons name (described facts))) (string-join reached " "))
          (values ending results))))))

;; Calls `procedure` up to `count` times. If it returns a procedure, that is called too.
(define (try file name procedure count)
  (let loop ((left count) (good '()) (endless 0))
    (when (and (positive? left) (< endless most-endless))
      (let ((chosen (next-kinds procedure good)))
        (receive (ending results) (call-once file name procedure chosen)
          (set! made (append (remove (lambda (value) (or (boolean? value) (unspecified? value))) results)
                             (take made (min 60 (length made)))))
          (when (and (> count tries-of-results) (pair? results) (procedure? (car results)))
            (try file name (car results) tries-of-results))
          (loop (- left 1)
                (if (eq? ending 'returns) (cons chosen good) good)
                (if (memq ending '(slow endless)) (+ endless 1) endless)))))))

(define (try-file file forms names others)
  (close-the-world!)
  (let ((module (loaded file forms others)))
    (define (try-each names count)
      (for-each (lambda (name)
                  (let ((value (false-if-exception (module-ref module name))))
                    (if (procedure? value) (try file name value count))))
                names))
    (try-each (own-names forms) tries-of-others)
    (try-each names tries)))

(match (command-line)
  ((_ folder plan)
   (let* ((plan (read-all plan))
          (others (make-hash-table))
          (read-file
           (match-lambda
             ((file . _)
              (map (lambda (form)
                     (let* ((name (defined-name form))
                            (watching (if name (watched form (format #f "~a:~a" file name)) form)))
                       (if (and name (memq (car form) '(define define-public)) (recursive? form))
                           (say 'recursive file name))
                       (if name (hashq-set! others name watching))
                       watching))
                   (read-all (in-vicinity folder file))))))
          (contents (map-in-order read-file plan)))
     ;; Each file has a process of its own, so that none can spoil the next.
     (for-each (lambda (entry forms)
                 (when (pair? (cdr entry))
                   (when (zero? (primitive-fork))
                     (setrlimit 'as (expt 2 31) (expt 2 31))
                     (try-file (car entry) forms (map string->symbol (cdr entry)) others)
                     (primitive-_exit 0))
                   (waitpid WAIT_ANY)))
               plan contents))))
