;;; A small shop. An order is a list of items, and an item is (name price count).

(define (name item) (car item))
(define (cost item) (* (cadr item) (caddr item)))

(define (total order)
  (if (null? order)
      0
      (+ (cost (car order)) (total (cdr order)))))

(define (dearest order)
  (if (not (null? order))
      (max (cost (car order)) (dearest (cdr order)))
      0))

(define (merge order other)
  (cond ((null? order) other)
        (else (cons (car order) (merge (cdr order) other)))))

(define (names order)
  (if (null? order)
      '()
      (cons (name (car order)) (names (cdr order)))))

(define (costs-with-tax rate order)
  (if (null? order)
      '()
      (let ((item (car order)))
        (cons (* (cost item) (+ 1 rate))
              (costs-with-tax rate (cdr order))))))

(define (one-of-each order)
  (let walk ((items order))
    (if (null? items)
        '()
        (cons (list (name (car items)) (cadr (car items)) 1)
              (walk (cdr items))))))

(define (labels order)
  (if (null? order)
      '()
      (cons (symbol->string (name (car order))) (labels (cdr order)))))

(define order (merge '((tea 4 2) (jam 3 1)) '((bread 2 3))))
(write (list (total order) (dearest order) (names order) (costs-with-tax 1/5 order)
             (one-of-each order) (labels order)))
(newline)
